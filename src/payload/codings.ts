// Undoing the `Content-Encoding` of a handler's or an endpoint's answer.
import zlib from "node:zlib";

const MAX_DECODED_BYTES = 8 * 1024 * 1024;
const MAX_CODINGS = 4;

type Decode = (bytes: Uint8Array, options: zlib.ZlibOptions) => Uint8Array;

const DECODERS: Map<string, Decode | undefined> = new Map<string, Decode | undefined>([
  ["identity", (bytes) => bytes],
  ["gzip", zlib.gunzipSync],
  ["x-gzip", zlib.gunzipSync],
  // HTTP asks for zlib's header, and some servers leave it out.
  ["deflate", (bytes, options) => (hasZlibHeader(bytes) ? zlib.inflateSync : zlib.inflateRawSync)(bytes, options)],
  [
    "br",
    (bytes, { finishFlush, ...options }) =>
      zlib.brotliDecompressSync(bytes, {
        ...options,
        ...(finishFlush && { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH }),
      }),
  ],
  // Node 20 has no zstd.
  ["zstd", (zlib as { zstdDecompressSync?: Decode }).zstdDecompressSync],
]);

/** Undefined if a coding is unknown, or the bytes are not in it. With `isCut`, they may be only the answer's start. */
export function decoded(
  body: Uint8Array,
  contentEncoding: string | null | undefined,
  isCut: boolean = false,
): Uint8Array | undefined {
  const codings = contentEncoding?.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (codings.length > MAX_CODINGS) return undefined;
  const options = { maxOutputLength: MAX_DECODED_BYTES, ...(isCut && { finishFlush: zlib.constants.Z_SYNC_FLUSH }) };
  try {
    return codings.reduceRight<Uint8Array | undefined>(
      (bytes, coding) => (bytes?.length ? DECODERS.get(coding)?.(bytes, options) : bytes),
      body,
    );
  } catch {
    return undefined;
  }
}

function hasZlibHeader([first = 0, second = 0]: Uint8Array): boolean {
  return (first & 0x0f) === 8 && (first * 256 + second) % 31 === 0;
}
