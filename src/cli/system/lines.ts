import { createReadStream } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { errorCode } from "../errors";
import { unreadable } from "../options/input";
import { decoderFor } from "./files";

/** Far above any record, and low enough that a large file of another kind is not read into memory whole. */
const LONGEST_LINE = 64 * 1024 * 1024;

export function nameOf(path: string): string {
  return path === "-" ? "The input" : path;
}

/** Reads the lines of a file or of stdin, compressed with gzip or not, in any encoding that `decodeText` knows. */
export async function* readLines(path: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  try {
    for await (const chunk of await inflated(path === "-" ? process.stdin : createReadStream(path))) {
      decoder ??= decoderFor(chunk);
      const lines = decoder.decode(chunk, { stream: true }).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      if (rest.length > LONGEST_LINE) throw new Error("it has a line of more than 64 MiB");
      yield* lines;
    }
  } catch (error) {
    const code = errorCode(error);
    if (!code?.startsWith("Z_")) throw unreadable(path, error);
    throw new Error(`${nameOf(path)} is ${code === "Z_BUF_ERROR" ? "cut short" : "damaged"}: gzip cannot inflate it.`);
  }
  yield rest;
}

async function inflated(source: AsyncIterable<Buffer>): Promise<AsyncIterable<Buffer>> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  async function* all(): AsyncGenerator<Buffer> {
    if (first.done) return;
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  // No text starts with this control character. An error of the pipeline reaches whoever reads its last stream.
  return first.value?.[0] === 0x1f ? pipeline(Readable.from(all()), createGunzip(), () => {}) : all();
}
