// An isolate has 128 MB for all its requests, so only so many bytes of large bodies are read at once.
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { withTimeout } from "../runtime/timeout";
import { ByteSemaphore, type Permit } from "./byte-semaphore";
import { declaredLength, joined, PieceReader } from "./streams";

const MiB = 1024 * 1024;
/** A body up to this size needs no permit, and crosses to the mailbox in one piece. */
export const SMALL_BODY = MiB / 4;
/** While others wait, a body may pause this long, and must then keep up this rate. */
const PAUSE_MS = 2000;
const MIN_BYTES_PER_MS = 1000;
/** A small body must come within this time, and so must each 128 KiB of any other. A stalled upload holds memory. */
const READ_MS = 20_000;

interface Source {
  body: ReadableStream<Uint8Array> | null;
  declared: number | null;
  limit: number;
}

export class BodyBudget {
  /** Each tier is for bodies up to a size, so that the largest do not hold up those that are merely large. */
  private readonly tiers: [number, ByteSemaphore][] = [
    [2 * MiB, new ByteSemaphore(8 * MiB)],
    [LIMITS.bodyBytes, new ByteSemaphore(LIMITS.bodyBytes)],
  ];

  async readRequest<T>(request: Request, limit: number, use: (body: Uint8Array) => Promise<T>): Promise<T> {
    const declared = declaredLength(request);
    // Most bodies are small, and the runtime reads those much faster than a stream's reader does.
    if (declared !== null && declared <= Math.min(limit, SMALL_BODY))
      return use(new Uint8Array(await withTimeout(READ_MS, request.arrayBuffer(), stalled)));
    return this.read({ body: request.body, declared, limit }, use);
  }

  /** Reads a body of at most `limit` bytes, and counts it against the budget until `use` is done. */
  async read<T>({ body, declared, limit }: Source, use: (body: Uint8Array) => Promise<T>): Promise<T> {
    if (declared !== null && declared > limit) throw tooLarge(limit);
    if (!body) return use(new Uint8Array());
    const reader = new PieceReader(body);
    const most = declared ?? limit;
    let permit: Permit | undefined;
    try {
      // Each stage reads the whole body, or stops just past `size`.
      let size = Math.min(most, SMALL_BODY);
      let bytes = await readSmall(reader, size);
      for (const [upTo, semaphore] of this.tiers) {
        if (bytes.length <= size || bytes.length > most) break;
        if (Math.max(declared ?? 0, bytes.length) > upTo) continue;
        size = Math.min(most, upTo);
        const next = await semaphore.acquire(size);
        permit?.release();
        permit = next;
        bytes = await readLarge(reader, bytes, size, permit);
      }
      if (bytes.length > most) throw tooLarge(limit);
      return await use(bytes);
    } catch (error) {
      if (error instanceof RelayError && error.status === 413) reader.release();
      throw error;
    } finally {
      permit?.release();
    }
  }
}

/** Shared by all requests of a Worker's isolate. */
export const requestBodies = new BodyBudget();

async function readSmall(reader: PieceReader, size: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  for (let length = 0; length <= size; ) {
    const value = await withTimeout(READ_MS, reader.read(), stalled);
    if (!value) break;
    chunks.push(value.slice());
    length += value.length;
  }
  return joined(chunks);
}

async function readLarge(reader: PieceReader, head: Uint8Array, size: number, permit: Permit): Promise<Uint8Array> {
  const body = new Uint8Array(size);
  body.set(head);
  const startedAt = Date.now();
  for (let length = head.length; ; ) {
    const dueAt = Math.min(Date.now(), startedAt + length / MIN_BYTES_PER_MS) + PAUSE_MS;
    const value = await new Promise<Uint8Array | null>((resolve, reject) => {
      permit.onWanted = () => {
        if (Date.now() > dueAt) reject(tooSlow());
      };
      withTimeout(READ_MS, reader.read(), stalled).then(resolve, reject);
    });
    if (!value) return body.subarray(0, length);
    if (length + value.length > LIMITS.bodyBytes) throw tooLarge(LIMITS.bodyBytes);
    if (length + value.length > size) return joined([body.subarray(0, length), value]);
    body.set(value, length);
    length += value.length;
  }
}

function stalled(): RelayError {
  return new RelayError(502, "body_too_slow", `The body stopped coming for ${READ_MS / 1000} s. Send it again.`);
}

function tooSlow(): RelayError {
  return new RelayError(502, "body_too_slow", "The body came too slowly while others were waiting. Send it again.");
}

function tooLarge(limit: number): RelayError {
  const size = limit >= MiB ? `${limit / MiB} MiB` : `${limit / 1024} KiB`;
  return new RelayError(413, "body_too_large", `The body is over the limit of ${size}. Send less.`);
}
