// Writing events and other items into frames of at most 1 MiB.

import { Buffer, isUtf8 } from "node:buffer";
import { packBinary } from "../../../protocol/binary-frame";
import { LIMITS } from "../../../protocol/limits";
import type { Rendered } from "../render";

/** The bytes of a frame that are left for its items. */
const ITEM_BYTES = LIMITS.frameBytes - 128;
const NO_BODY = ',"body":null,"bodyEncoding":"base64"}';

type Head = { type: string; timeoutMs?: number };

/** An event for a binary frame. Its JSON has `body: null` if `body` is not set. */
export interface BinaryEvent {
  json: string;
  body?: Uint8Array;
  /** The size of that body once the listener has inflated it. A frame is bounded by this. */
  size: number;
}

/** The event as JSON that fits in a frame. A body that does not fit is null, and the client fetches it. */
export function eventJson(message: Rendered): string {
  const start = startOf(message);
  if (message.event.size > ITEM_BYTES) return start + NO_BODY;
  const { buffer, byteOffset, length } = message.body();
  const bytes = Buffer.from(buffer, byteOffset, length);
  for (const encoding of isUtf8(bytes) ? (["utf8", "base64"] as const) : (["base64"] as const)) {
    const json = `${start},"body":${JSON.stringify(bytes.toString(encoding))},"bodyEncoding":"${encoding}"}`;
    if (json.length * 3 <= ITEM_BYTES || Buffer.byteLength(json) <= ITEM_BYTES) return json;
  }
  return start + NO_BODY;
}

export function binaryEvent(message: Rendered, takesDeflate: boolean): BinaryEvent {
  const { size } = message.event;
  const deflated = takesDeflate ? message.deflated : undefined;
  const start = startOf(message);
  const json = deflated ? `${start},"deflatedSize":${deflated.byteLength}}` : `${start}}`;
  const fits = json.length * 3 <= ITEM_BYTES - size || Buffer.byteLength(json) <= ITEM_BYTES - size;
  return fits
    ? { json, size, body: deflated ? new Uint8Array(deflated) : message.body() }
    : { json: start + NO_BODY, size: 0 };
}

/** Packs items of JSON into as few frames as will hold them: `{...head, [field]: [items]}`. */
export function framesOf(head: Head, field: string, items: string[]): string[] {
  return inFrames(items, (item) => Buffer.byteLength(item)).map((some) => frameJson(head, field, some));
}

export function binaryFramesOf(head: Head, events: BinaryEvent[]): Uint8Array[] {
  // A character takes at most three bytes, and assuming so is much quicker than counting.
  return inFrames(events, ({ json, size }) => 3 * json.length + size).map((some) =>
    packBinary(
      frameJson(
        head,
        "events",
        some.map(({ json }) => json),
      ),
      some.flatMap(({ body }) => (body ? [body] : [])),
    ),
  );
}

/** An event's JSON up to its body, with no closing brace. */
function startOf({ event, headers }: Rendered): string {
  return `${JSON.stringify(event).slice(0, -1)},"headers":${headers}`;
}

function frameJson(head: Head, field: string, items: string[]): string {
  return `${JSON.stringify(head).slice(0, -1)},"${field}":[${items.join(",")}]}`;
}

function inFrames<T>(items: T[], bytesOf: (item: T) => number): T[][] {
  const frames: T[][] = [];
  let bytesLeft = 0;
  for (const item of items) {
    const bytes = bytesOf(item) + 1;
    if (bytes > bytesLeft) {
      frames.push([]);
      bytesLeft = ITEM_BYTES + 1;
    }
    frames.at(-1)?.push(item);
    bytesLeft -= bytes;
  }
  return frames;
}
