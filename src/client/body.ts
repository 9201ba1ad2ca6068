import { encodingOf } from "../protocol/body-text";
import { LIMITS } from "../protocol/limits";
import type { Event } from "../protocol/schemas/events";
import type { Client } from "./client";

export interface ReceivedEvent extends Event {
  /** The body exactly as it was sent, of any size. */
  bytes(): Promise<Uint8Array>;
  /** The body as text: inflated if it is gzip, in its declared charset, and without a byte-order mark. */
  text(): Promise<string>;
  /** The body as JSON. A form whose one field is `payload`, as GitHub and Slack send, gives the JSON in that field. */
  json<T = unknown>(): Promise<T>;
}

/** The event's deadline is renewed for as long as its handler waits, so a download that hangs must end. */
const DOWNLOAD_MS: number = 600_000;
const EXACT_UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Adds `bytes()`, `text()` and `json()` to the event object. */
export function withReaders(event: Event, client: Pick<Client, "getBody">): ReceivedEvent {
  const { body, bodyEncoding, id } = event;
  const received = event as ReceivedEvent;
  received.bytes = async () => {
    if (body === null) return client.getBody({ id }, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
    return bodyEncoding === "utf8" ? new TextEncoder().encode(body) : fromBase64(body);
  };
  received.text = async () =>
    body !== null && bodyEncoding === "utf8"
      ? body.replace(/^\uFEFF/, "")
      : bodyText(await received.bytes(), event.headers["content-type"]);
  received.json = async () => JSON.parse(unwrapped(await received.text()));
  return received;
}

/** The JSON in a form whose one field is `payload`. Any other text comes back as it is. */
export function unwrapped(text: string): string {
  const payload = /^payload=[^&]*$/.test(text) ? new URLSearchParams(text).get("payload") : null;
  return payload && /^\s*[{[]/.test(payload) ? payload : text;
}

/** What `event.text()` makes of a body's bytes. */
export async function bodyText(bytes: Uint8Array, contentType?: string): Promise<string> {
  const plain = await inflated(bytes);
  return new TextDecoder(encodingOf(plain, contentType)).decode(plain);
}

/** Inflates gzip, and returns any other bytes unchanged. */
export async function inflated(bytes: Uint8Array): Promise<Uint8Array> {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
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
