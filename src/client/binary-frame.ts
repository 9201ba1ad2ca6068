import { unpackBinary } from "../protocol/binary-frame";
import type { Event } from "../protocol/schemas/events";
import { exactText, toBase64 } from "./bytes";

/** Gives the frame just as its JSON form has it. */
export function readBinaryFrame(data: ArrayBuffer | Uint8Array): { events: Event[] } {
  const { json, bodies } = unpackBinary(data instanceof Uint8Array ? data : new Uint8Array(data));
  const frame = JSON.parse(json) as { events: Event[] };
  let at = 0;
  for (const event of frame.events) {
    if (event.body === null) continue;
    const bytes = bodies.subarray(at, at + event.size);
    const text = exactText(bytes);
    event.body = text ?? toBase64(bytes);
    event.bodyEncoding = text === null ? "base64" : "utf8";
    at += event.size;
  }
  if (at !== bodies.length) throw new Error("The frame's bodies do not have the sizes that its events give.");
  return frame;
}
