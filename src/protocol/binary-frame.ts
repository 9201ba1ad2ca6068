// The frame `events` in binary, which spares both ends from spelling each body as a JSON string:
//
//   the length of the JSON, in 4 bytes, big-endian | the frame as JSON | the bodies, in the order of the events
//
// An event's JSON has no `body`, and its body is the next `size` bytes. One whose body is too large has `body: null`, and none.
// With `deflatedSize`, the body is that many bytes of raw deflate instead.

const LENGTH_BYTES = 4;

export function packBinary(json: string, bodies: Uint8Array[]): Uint8Array {
  const head = new TextEncoder().encode(json);
  const frame = new Uint8Array(bodies.reduce((size, { length }) => size + length, LENGTH_BYTES + head.length));
  new DataView(frame.buffer).setUint32(0, head.length);
  let at = LENGTH_BYTES;
  for (const piece of [head, ...bodies]) {
    frame.set(piece, at);
    at += piece.length;
  }
  return frame;
}

/** Returns the JSON, and all the bodies as one. */
export function unpackBinary(frame: Uint8Array): { json: string; bodies: Uint8Array } {
  const end = LENGTH_BYTES + new DataView(frame.buffer, frame.byteOffset).getUint32(0);
  return { json: new TextDecoder().decode(frame.subarray(LENGTH_BYTES, end)), bodies: frame.subarray(end) };
}
