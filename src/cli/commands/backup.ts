import type { Command } from "commander";
import { errorCode, UsageError } from "../errors";
import { action, examples, type GlobalFlags, list } from "../options/flags";
import { counted, printDone } from "../output/print";
import { note, warn } from "../output/terminal";
import { openSession } from "../session/session";
import { checkOutput, writeOutput } from "../system/output-file";
import { Backup } from "../transfer/backup";
import { contentsText } from "../transfer/counts";

export function define(command: Command): void {
  command
    .argument("<file>", "where to write, compressed if it ends in .gz, or - for stdout")
    .option("--except <agents>", "leave out these agents, such as one whose mailbox is failing", list);
  examples(command, "hookhold backup relay.ndjson.gz", "hookhold backup - | age -r RECIPIENT > relay.age");
  action(command, backUp);
}

async function backUp(flags: GlobalFlags & { except?: string[] }, file: string): Promise<void> {
  if (flags.agent !== undefined) throw new UsageError("A backup holds every agent. For one, use `hookhold export`.");
  if (file === "-" && process.stdout.isTTY) throw new UsageError("A backup holds secrets. Name a file for it.");
  checkOutput(file);
  const except = (flags.except ?? []).map((id) => id.toLowerCase());
  const backup = new Backup(await openSession(flags), except);
  await writeOutput(file, backup.text()).catch((error: unknown) => {
    // A closed pipe is usually no failure, but here it leaves a backup that cannot be restored.
    throw errorCode(error) === "EPIPE"
      ? new Error("The backup is not whole: stdout was closed before its end.")
      : error;
  });

  const { counts, deleted } = backup;
  if (deleted.length > 0) warn(`These agents were deleted during the backup, and are left out: ${deleted.join(", ")}.`);
  const contents = `${counted(counts.agent, "agent")}, with ${contentsText(counts)}`;
  if (file === "-") note(`Wrote ${contents}.`);
  else await printDone(flags, { file, counts, deleted, except }, `Wrote ${contents}, to ${file}. It holds secrets.`);
}
