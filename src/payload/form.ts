// Reading a URL-encoded or multipart form. It runs in browsers too.
import { charsetOf, textOf, UTF8, utf8Of } from "./text";

/** A form's fields in order. A value is decoded only when asked for, and comes as UTF-8. */
export type Form = [name: string, value: () => Uint8Array][];

/** One part of a multipart form. A part with a `filename` is an upload, and no field. */
export interface Part {
  name: string;
  filename?: string;
  charset: string;
  bytes: Uint8Array;
}

// A body of nothing but separators must not become millions of entries.
const MAX_FIELDS = 10_000;
const MAX_HEAD_BYTES = 4096;
const BLANK_LINE: Uint8Array = Uint8Array.of(13, 10, 13, 10);

export const isUrlEncoded = (contentType: string): boolean => /x-www-form-urlencoded/i.test(contentType);

/** The fields of an inflated body that is not JSON, if it is a form. A request with no body has those of its `query`. */
export function formOf(bytes: Uint8Array, contentType: string, query: string = ""): Form | undefined {
  if (bytes.length === 0) return query ? urlEncodedForm(new TextEncoder().encode(query)) : undefined;
  if (isUrlEncoded(contentType)) return urlEncodedForm(bytes, charsetOf(contentType));
  return partsOf(bytes, contentType)
    ?.filter(({ filename }) => filename === undefined)
    .map((part) => [part.name, () => utf8Of(part.bytes, part.charset)]);
}

/** GitHub and Slack can send their JSON as a form's only field, `payload`. Returns that field. */
export function payloadOf([field, other]: Form): Uint8Array | undefined {
  return field?.[0] === "payload" && !other ? field[1]() : undefined;
}

/** That field as text, if it holds a JSON object or list. */
export function wrappedJson(form: Form): string | undefined {
  const text = textOf(payloadOf(form) ?? new Uint8Array());
  try {
    return JSON.parse(text) instanceof Object ? text : undefined;
  } catch {
    return undefined;
  }
}

function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lower = byte | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : Number.NaN;
}

/** Undoes `%XX` and `+`. */
export function percentDecoded(bytes: Uint8Array): Uint8Array {
  const plain = new Uint8Array(bytes.length);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i] as number;
    const escaped = byte === 0x25 ? hexDigit(bytes[i + 1]) * 16 + hexDigit(bytes[i + 2]) : Number.NaN;
    if (Number.isNaN(escaped)) plain[length++] = byte === 0x2b ? 0x20 : byte;
    else {
      plain[length++] = escaped;
      i += 2;
    }
  }
  return plain.subarray(0, length);
}

export function urlEncodedForm(bytes: Uint8Array, charset: string = UTF8): Form | undefined {
  const form: Form = [];
  for (let start = 0, count = 0; start < bytes.length; count++) {
    if (count === MAX_FIELDS) return undefined;
    const next = bytes.indexOf(0x26, start);
    const pair = bytes.subarray(start, next < 0 ? bytes.length : next);
    start += pair.length + 1;
    if (pair.length === 0) continue;
    const equals = pair.indexOf(0x3d);
    const nameEnd = equals < 0 ? pair.length : equals;
    const name = textOf(percentDecoded(pair.subarray(0, nameEnd)), charset);
    form.push([name, () => utf8Of(percentDecoded(pair.subarray(nameEnd + 1)), charset)]);
  }
  return form;
}

/** Undefined unless the body is a multipart form. A part is in its own charset, or else in that of the whole. */
export function partsOf(body: Uint8Array, contentType: string): Part[] | undefined {
  const boundary = /multipart\/form-data.*boundary="?([^";]{1,70})/i.exec(contentType)?.[1];
  if (!boundary) return undefined;
  const delimiter = new TextEncoder().encode(`\r\n--${boundary}`);
  const parts: Part[] = [];
  let start = indexOf(body, delimiter.subarray(2), 0);
  for (let count = 0; start >= 0 && count < MAX_FIELDS; count++) {
    const end = indexOf(body, delimiter, start + 2);
    if (end < 0) return parts;
    const part = body.subarray(start, end);
    const headEnd = indexOf(part.subarray(0, MAX_HEAD_BYTES), BLANK_LINE, 0);
    const head = textOf(part.subarray(0, Math.max(headEnd, 0)), charsetOf(contentType));
    const [name, filename] = [/;\s?name=(?:"([^"]*)"|([^;\s]+))/i, /;\s?filename\*?=(?:"([^"]*)"|([^;\s]*))/i].map(
      (parameter) => parameter.exec(head)?.slice(1).join(""),
    );
    const charset = charsetOf(/^content-type:.*charset.*/im.exec(head)?.[0] ?? contentType);
    if (name !== undefined) parts.push({ name, filename, charset, bytes: part.subarray(headEnd + BLANK_LINE.length) });
    start = end;
  }
  return undefined;
}

function indexOf(bytes: Uint8Array, sought: Uint8Array, from: number): number {
  for (let at = bytes.indexOf(sought[0] as number, from); at >= 0; at = bytes.indexOf(sought[0] as number, at + 1)) {
    let same = 1;
    while (same < sought.length && bytes[at + same] === sought[same]) same++;
    if (same === sought.length) return at;
  }
  return -1;
}

/** A form as a JSON object. `a[b]` nests, and `a[]` or a name that comes twice makes a list. */
export function formAsJson(form: Form): string {
  const root = new Map<string, unknown>();
  for (const [name, value] of form) {
    const [, first = name, brackets = "", list] = /^([^[\]]+)((?:\[[^[\]]+\]){0,16})(\[\])?$/.exec(name) ?? [];
    const steps = [first, ...(brackets.match(/[^[\]]+/g) ?? [])];
    // A name that clashes with an earlier one stays as it was written.
    const text = textOf(value());
    if (!addField(root, steps, text, list !== undefined)) addField(root, [name], text, false);
  }
  return JSON.stringify(root, (_, value) => (value instanceof Map ? Object.fromEntries(value) : value));
}

function addField(
  parent: Map<string, unknown>,
  [step = "", ...rest]: string[],
  text: string,
  isList: boolean,
): boolean {
  const earlier = parent.get(step);
  if (rest.length > 0) {
    const child = earlier ?? parent.set(step, new Map()).get(step);
    return child instanceof Map && addField(child, rest, text, isList);
  }
  if (Array.isArray(earlier)) earlier.push(text);
  else if (earlier === undefined) parent.set(step, isList ? [text] : text);
  else parent.set(step, [earlier, text]);
  return true;
}
