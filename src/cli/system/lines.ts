import { createReadStream } from "node:fs";
import { unreadable } from "../options/input";
import { decoderFor } from "./files";

/** Reads the lines of a file or of stdin, in any encoding that `decodeText` knows. */
export async function* readLines(path: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  try {
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path)) {
      decoder ??= decoderFor(chunk);
      const lines = decoder.decode(chunk, { stream: true }).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() as string;
      yield* lines;
    }
  } catch (error) {
    throw unreadable(path, error);
  }
  yield rest;
}
