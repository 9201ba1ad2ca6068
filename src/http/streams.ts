import { LIMITS } from "../protocol/limits";
import { withTimeout } from "../runtime/timeout";

const DISCARD_IDLE_MS = 1000;
const DISCARD_MS = 10_000;
const DISCARD_BYTES = 3 * LIMITS.bodyBytes;

const PIECE_BYTES = 128 * 1024;

/** Reads in large pieces. A default reader gets 4 KiB at a time, at several times the CPU. */
export class PieceReader {
  private readonly reader: ReadableStreamBYOBReader;
  private buffer: ArrayBufferLike = new ArrayBuffer(PIECE_BYTES);

  constructor(stream: ReadableStream<Uint8Array>) {
    this.reader = stream.getReader({ mode: "byob" });
  }

  /** Null at the end. The next read overwrites the piece. */
  async read(): Promise<Uint8Array | null> {
    const { value } = await this.reader.readAtLeast(PIECE_BYTES, new Uint8Array(this.buffer));
    if (!value?.length) return null;
    this.buffer = value.buffer;
    return value;
  }

  release(): void {
    this.reader.releaseLock();
  }
}

export function declaredLength(request: Request): number | null {
  const length = request.headers.get("content-length");
  // A chunked body is not held to its Content-Length.
  return length === null || request.headers.has("transfer-encoding") ? null : Number(length);
}

export function joined(chunks: Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let offset = 0;
  for (const chunk of chunks) {
    whole.set(chunk, offset);
    offset += chunk.length;
  }
  return whole;
}

export function* piecesOf(body: Uint8Array, size: number): Generator<Uint8Array> {
  for (let offset = 0; offset < body.length; offset += size) yield body.subarray(offset, offset + size);
}

/** Hands out pieces as they are asked for, so that no second copy of a large body is made. */
export function streamOf(pieces: Iterable<Uint8Array>): ReadableStream<Uint8Array> {
  const iterator = pieces[Symbol.iterator]();
  return new ReadableStream<Uint8Array>({
    pull(controller): void {
      const next = iterator.next();
      if (next.done) controller.close();
      else controller.enqueue(next.value);
    },
  });
}

/** Closing on unread bytes resets the connection, and a sender that sees a reset never sees our refusal. */
export async function discardBody(request: Request): Promise<void> {
  const { body, bodyUsed, headers } = request;
  const waitsForUs = !bodyUsed && headers.has("expect");
  if (!body || body.locked || waitsForUs || (declaredLength(request) ?? 0) > DISCARD_BYTES) return;
  const reader = new PieceReader(body);
  const until = Date.now() + DISCARD_MS;
  for (let bytes = 0; bytes < DISCARD_BYTES && Date.now() < until; ) {
    const next = await withTimeout(DISCARD_IDLE_MS, reader.read()).catch(() => null);
    if (!next) return;
    bytes += next.length;
  }
}
