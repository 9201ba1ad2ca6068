import { formAsJson, formOf, wrappedJson } from "../payload/form";
import { charsetOf, textOf } from "../payload/text";
import type { Event } from "../protocol/schemas/events";
import { fromBase64 } from "./bytes";
import type { Client } from "./client";
import { inflated } from "./gzip";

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

/** Adds `bytes()`, `text()` and `json()` to the event object. */
export function withReaders(event: Event, client: Pick<Client, "getBody">): ReceivedEvent {
  const { body, bodyEncoding, id } = event;
  const received = event as ReceivedEvent;
  received.bytes = async () => {
    if (body === null) return client.getBody({ id }, { signal: AbortSignal.timeout(DOWNLOAD_MS) });
    return bodyEncoding === "utf8" ? new TextEncoder().encode(body) : fromBase64(body);
  };
  const type = event.headers["content-type"] ?? "";
  received.text = async () => bodyText(await received.bytes(), type);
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

/** What `event.text()` makes of a body's bytes. */
export async function bodyText(bytes: Uint8Array, contentType: string = ""): Promise<string> {
  return textOf(await inflated(bytes), charsetOf(contentType));
}
