import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { safeLine } from "../output/terminal";
import { reportOpenFiles } from "./open-files";

const FAULT_LINE = /^\{.*"log":"fault"/;
const TAIL_LENGTH = 2000;

/**
 * Passes on what workerd prints. Its stderr has a report of every cut connection, so without --log only the relay's
 * own fault lines are shown from there, and `tail` keeps the last of the rest in case workerd dies.
 */
export class RuntimeOutput {
  tail: string = "";

  constructor(private readonly verbose: boolean) {}

  // `pipe` is not used, because it stops reading when our own output closes, and workerd would then block.
  attach(stdout: Readable, stderr: Readable): void {
    stdout.on("data", (chunk: Buffer) => process.stdout.write(chunk));
    stderr.on("data", (chunk: Buffer) => reportOpenFiles(chunk.toString()));
    if (this.verbose) stderr.on("data", (chunk: Buffer) => process.stderr.write(chunk));
    else createInterface({ input: stderr }).on("line", (line) => this.filter(line));
  }

  private filter(line: string): void {
    if (FAULT_LINE.test(line)) process.stderr.write(`${safeLine(line)}\n`);
    else if (!line.startsWith("stack: ")) this.tail = `${this.tail}${line}\n`.slice(-TAIL_LENGTH);
  }
}
