import { createWriteStream, existsSync, lstatSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printDone } from "../output/print";
import { progress, safeJson, write } from "../output/terminal";
import { clientFor } from "../session/session";

export function define(command: Command): void {
  command.argument("[file]", "where to write (default: stdout)");
  examples(command, "hookhold export shop.ndjson --agent shop");
  action(command, exportAgent);
}

async function exportAgent(flags: GlobalFlags, file: string = "-"): Promise<void> {
  if (file === "-" && process.stdout.isTTY) throw new UsageError("An export holds secrets. Name a file for it.");
  if (!existsSync(dirname(file))) throw new UsageError(`Cannot write ${file}: there is no such folder.`);
  if (file !== "-" && lstatSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new UsageError(`Cannot write ${file}: it is not a plain file. Leave it out to write to stdout.`);
  }
  const client = await clientFor(flags);
  let records = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const record of paginate(client.exportAgent)) {
      if (++records % 500 === 0) progress(`${counted(records, "record")} so far`);
      yield `${safeJson(record)}\n`;
    }
  }

  if (file === "-") {
    for await (const line of lines()) await write(line);
    return;
  }
  // The export goes to a temporary file first, so that a failed one cannot replace a good one.
  const draft = `${file}.${process.pid}.tmp`;
  try {
    await pipeline(lines, createWriteStream(draft, { mode: 0o600, flush: true }));
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
  await printDone(flags, { file, records }, `Wrote ${counted(records, "record")} to ${file}. It holds secrets.`);
}
