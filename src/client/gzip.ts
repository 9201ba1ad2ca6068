// Inflating for the library and the dashboard. A browser has no `node:zlib`, which the relay uses.
import { isGzip } from "../payload/text";
import { LIMITS } from "../protocol/limits";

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
