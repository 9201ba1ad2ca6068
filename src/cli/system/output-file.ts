import { createWriteStream, existsSync, lstatSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { errorCode, UsageError } from "../errors";
import { write } from "../output/terminal";
import { interruption } from "./signals";

const CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file is larger than this system allows",
  EACCES: "its folder may not be written to",
  EROFS: "its disk is read-only",
};

/** Refuses a file that `writeOutput` could not replace, before any work is done for it. */
export function checkOutput(file: string): void {
  if (file === "-") return;
  if (file.trim() === "") throw new UsageError("The file's name is empty.");
  if (!existsSync(dirname(file))) throw new UsageError(`Cannot write ${file}: there is no such folder.`);
  if (/[/\\]$/.test(file) || lstatSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new UsageError(`Cannot write ${file}: it is not a plain file. Use - to write to stdout.`);
  }
}

/**
 * Writes to stdout for `-`, and otherwise to a file that only its owner may read, compressed if its name ends in .gz.
 * The file appears only once it is whole and on disk, so a failure cannot replace a good one.
 */
export async function writeOutput(file: string, texts: AsyncIterable<string> | Iterable<string>): Promise<void> {
  if (file === "-") {
    for await (const text of texts) await write(text);
    return;
  }
  const draft = `${file}.${process.pid}.tmp`;
  const discard = (): void => rmSync(draft, { force: true });
  interruption().addEventListener("abort", () => {
    discard();
    process.exit(130);
  });
  try {
    discard();
    const sink = createWriteStream(draft, { flags: "wx", mode: 0o600, flush: true });
    await (/\.gz$/i.test(file) ? pipeline(texts, createGzip(), sink) : pipeline(texts, sink));
    renameSync(draft, file);
  } catch (error) {
    const cause = CAUSES[errorCode(error) ?? ""];
    throw cause ? new Error(`Cannot write ${file}: ${cause}.`) : error;
  } finally {
    discard();
  }
}
