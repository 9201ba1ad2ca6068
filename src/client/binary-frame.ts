import { inflate } from "#socket";
import { unpackBinary } from "../protocol/binary-frame";
import type { Event } from "../protocol/schemas/events";
import { exactText, toBase64 } from "./bytes";

const WRONG_SIZES = "The frame's bodies do not have the sizes that its events give.";

/** Gives the frame just as its JSON form has it. */
export function readBinaryFrame(data: ArrayBuffer | Uint8Array): { events: Event[] } {
  const { json, bodies } = unpackBinary(data instanceof Uint8Array ? data : new Uint8Array(data));
  const frame = JSON.parse(json) as { events: (Event & { deflatedSize?: number })[] };
  let at = 0;
  for (const event of frame.events) {
    if (event.body === null) continue;
    const { size, deflatedSize } = event;
    const sent = bodies.subarray(at, at + (deflatedSize ?? size));
    const bytes = deflatedSize && inflate ? inflate(sent, size) : sent;
    if (bytes.length !== size) throw new Error(WRONG_SIZES);
    event.deflatedSize = undefined;
    const text = exactText(bytes);
    event.body = text ?? toBase64(bytes);
    event.bodyEncoding = text === null ? "base64" : "utf8";
    at += sent.length;
  }
  if (at !== bodies.length) throw new Error(WRONG_SIZES);
  return frame;
}
