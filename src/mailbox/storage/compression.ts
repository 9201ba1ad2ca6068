// Bodies at rest. A body, or a part of a large one, is stored in raw deflate if that is shorter. So stored bytes that are
// shorter than their size are compressed, and a row of any age needs no mark.
import { deflateRawSync, inflateRawSync } from "node:zlib";

/** The quickest level. zlib clears its tables for each body, so small ones cost less than they lose. */
const DEFLATE = { level: 1, memLevel: 6, windowBits: 14 };
/** A smaller body would save less than its row's other columns take. */
const SMALLEST = 512;

const [SAMPLES, SAMPLE_BYTES] = [4, 192];
/** Of the places in the samples, so many must repeat an earlier one. In JSON, XML or prose, several times as many do. */
const LEAST_REPEATS = 12;
const seen = new Int32Array(1024);

export function compressed(bytes: Uint8Array): Uint8Array {
  if (bytes.length < SMALLEST || !repeatsItself(bytes)) return bytes;
  const deflated = deflateRawSync(bytes, DEFLATE);
  return deflated.length < bytes.length ? deflated : bytes;
}

export function expanded(stored: ArrayBuffer, size: number): Uint8Array {
  if (stored.byteLength === size) return new Uint8Array(stored);
  const bytes = inflateRawSync(stored);
  if (bytes.length !== size) throw new Error("A stored body does not have its size.");
  return new Uint8Array(bytes.buffer, bytes.byteOffset, size);
}

/** Deflate is slowest on what it cannot shrink, such as gzip or base64 of it. Looking for repeats in a sample costs far less. */
function repeatsItself(bytes: Uint8Array): boolean {
  seen.fill(-1);
  let repeats = 0;
  for (let sample = 0; sample < SAMPLES; sample++) {
    const start = Math.floor((bytes.length * sample) / SAMPLES);
    const end = Math.min(start + SAMPLE_BYTES, Math.floor((bytes.length * (sample + 1)) / SAMPLES));
    for (let at = start, four = 0; at < end; at++) {
      four = (four << 8) | (bytes[at] as number);
      const slot = Math.imul(four, 0x9e3779b1) >>> 22;
      if (seen[slot] === four && ++repeats >= LEAST_REPEATS) return true;
      seen[slot] = four;
    }
  }
  return false;
}
