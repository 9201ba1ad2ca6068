// Detects a body's format from its bytes.
// Content types mislead: some senders label JSON as text, and curl labels it a form.
import { exactText } from "../../client/bytes";
import { inflated } from "../../client/gzip";
import { formOf, partsOf } from "../../payload/form";
import { charsetOf, textOf, utf8Of } from "../../payload/text";
import { jsonContainer } from "./json-outline";

const MOST_FIELDS = 1000;

type Entry = [name: string, value: string | File];

export interface Content {
  /** The body as the sender sent it. */
  bytes: Uint8Array;
  wasGzip: boolean;
  /** Null for a binary body. */
  text: string | null;
  json: string | null;
  form: Entry[] | null;
}

export async function contentOf(bytes: Uint8Array, type: string): Promise<Content> {
  const plain = await inflated(bytes).catch(() => bytes);
  const decoded = exactText(utf8Of(plain, charsetOf(type)));
  const text = decoded?.includes("\0") ? null : decoded;
  const json = text === null ? null : jsonContainer(text);
  return { bytes, wasGzip: plain !== bytes, text, json, form: json ? null : entriesOf(plain, type) };
}

/** A form's fields and uploads, unless they are too many for a table. */
function entriesOf(bytes: Uint8Array, type: string): Content["form"] {
  const entries =
    partsOf(bytes, type)?.map(({ name, filename, charset, bytes: part }): Entry => {
      return [name, filename === undefined ? textOf(part, charset) : new File([part as BlobPart], filename)];
    }) ?? formOf(bytes, type)?.map(([name, value]): Entry => [name, textOf(value())]);
  return entries?.length && entries.length <= MOST_FIELDS ? entries : null;
}

/** The first bytes, eight to a line, in hex and as ASCII. */
export function hexDump(bytes: Uint8Array): string {
  const lines: string[] = [];
  for (let at = 0; at < Math.min(bytes.length, 96); at += 8) {
    const line = [...bytes.subarray(at, at + 8)];
    const hex = line.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    lines.push(`${hex.padEnd(25)}${String.fromCharCode(...line).replace(/[^ -~]/g, ".")}`);
  }
  return lines.join("\n");
}

/** Saves data as a file. Whatever type the sender claimed, the file gets one that no browser runs as a page. */
export function download(data: Uint8Array | Blob, name: string): void {
  const url = URL.createObjectURL(new Blob([data as BlobPart], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 10_000);
}
