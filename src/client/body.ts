import { type Form, formAsJson, formOf, payloadOf } from "../payload/form";
import { charsetOf, isGzip, textOf, UTF8 } from "../payload/text";
import { LIMITS } from "../protocol/limits";
import type { Event } from "../protocol/schemas/events";
import type { Client } from "./client";

export interface ReceivedEvent extends Event {
  /** The body exactly as it was sent, of any size. */
  bytes(): Promise<Uint8Array>;
  /** The body as text: inflated if it is gzip, in its declared charset, and without a byte-order mark. */
  text(): Promise<string>;
  /** The body as JSON. A form gives its fields, or the JSON in its one field `payload`, as GitHub and Slack send. */
  json<T = unknown>(): Promise<T>;
}

/** The event's deadline is renewed for as long as its handler waits, so a download that hangs must end. */
const DOWNLOAD_MS = 600_000;
const EXACT_UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Adds `bytes()`, `text()` and `json()` to the event object. */
export function withReaders(event: Event, client: Pick<Client, "getBody">): ReceivedEvent {
  const { body, bodyEncoding, id } = event;
  const received = event as ReceivedEvent;
  received.bytes = async () => {
    if (body === null) return client.getBody({ id }, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
    return bodyEncoding === "utf8" ? new TextEncoder().encode(body) : fromBase64(body);
  };
  const type = event.headers["content-type"] ?? "";
  received.text = async () =>
    body !== null && bodyEncoding === "utf8" && charsetOf(type) === UTF8
      ? body.replace(/^\uFEFF/, "")
      : bodyText(await received.bytes(), type);
  received.json = async () => {
    const text = await received.text();
    try {
      return JSON.parse(text);
    } catch (error) {
      const form = formOf(await inflated(await received.bytes()), type, event.query);
      if (!form) throw error;
      return JSON.parse(wrappedJson(form) ?? formAsJson(form));
    }
  };
  return received;
}

/** The JSON in a form whose one field is `payload`. */
export function wrappedJson(form: Form): string | undefined {
  const text = textOf(payloadOf(form) ?? new Uint8Array());
  try {
    return JSON.parse(text) instanceof Object ? text : undefined;
  } catch {
    return undefined;
  }
}

/** What `event.text()` makes of a body's bytes. */
export async function bodyText(bytes: Uint8Array, contentType: string = ""): Promise<string> {
  return textOf(await inflated(bytes), charsetOf(contentType));
}

/** Inflates gzip, and returns any other bytes unchanged. */
export async function inflated(bytes: Uint8Array): Promise<Uint8Array> {
  if (!isGzip(bytes)) return bytes;
  const stream = new Blob([bytes as Uint8Array<ArrayBuffer>]).stream().pipeThrough(new DecompressionStream("gzip"));
  const reader = stream.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let size = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    size += next.value.length;
    if (size > LIMITS.bodyBytes) {
      await reader.cancel();
      throw new Error("The body inflates to more than 25 MiB. Read it with bytes().");
    }
    chunks.push(next.value as Uint8Array<ArrayBuffer>);
  }
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}

/** The text that gives exactly these bytes as UTF-8, or null if none does. */
export function exactText(bytes: Uint8Array): string | null {
  try {
    return EXACT_UTF8.decode(bytes);
  } catch {
    return null;
  }
}

export function toBase64(bytes: Uint8Array): string {
  // A multiple of 3, so that only the last piece is padded.
  const step = 3 * 4096;
  let text = "";
  for (let at = 0; at < bytes.length; at += step) {
    text += btoa(Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + step)));
  }
  return text;
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}
