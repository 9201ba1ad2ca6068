// A command of `listen --exec` snoozes its event by writing a time to the file that $HOOKHOLD_SNOOZE names.
// Its output would not do, as that may repeat what a sender wrote.
import { mkdtempSync, rmSync } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode } from "../errors";
import { warn } from "../output/terminal";

export class SnoozeFiles {
  private readonly folder: string | undefined;
  private runs = 0;

  constructor() {
    try {
      const folder = mkdtempSync(join(tmpdir(), "hookhold-snooze-"));
      process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
      this.folder = folder;
    } catch (error) {
      warn(`The command cannot snooze an event. Set TMPDIR to a writable folder. ${(error as Error).message}`);
    }
  }

  /** A path for one run. The file does not exist yet. */
  next(): string | undefined {
    return this.folder && join(this.folder, String(++this.runs));
  }

  /** Returns what the command wrote, if it made the file, and removes that. */
  async take(path: string | undefined): Promise<string | undefined> {
    if (!path) return undefined;
    try {
      const bytes = await readFile(path);
      await rm(path);
      return new TextDecoder().decode(bytes);
    } catch (error) {
      if (errorCode(error) === "ENOENT") return undefined;
      throw error;
    }
  }
}
