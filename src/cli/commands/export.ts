import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import { describeSettings, settingsYaml } from "../apply/describe";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printDone } from "../output/print";
import { note, progress, safeJson } from "../output/terminal";
import { clientFor, openSession } from "../session/session";
import { checkOutput, writeOutput } from "../system/output-file";
import { lineOf } from "../transfer/format";
import { withRetries } from "../transfer/retries";

export function define(command: Command): void {
  command
    .argument("[file]", "where to write, compressed if it ends in .gz (default: stdout)")
    .option("--settings", "write only the settings, without secrets, in the form that apply reads");
  examples(command, "hookhold export shop.ndjson --agent shop", "hookhold export --settings hookhold.yaml");
  action<{ settings?: boolean }>(command, (flags, file = "-") => {
    checkOutput(file);
    return flags.settings ? exportSettings(flags, file) : exportAgent(flags, file);
  });
}

async function exportAgent(flags: GlobalFlags, file: string): Promise<void> {
  if (file === "-" && process.stdout.isTTY) throw new UsageError("An export holds secrets. Name a file for it.");
  const client = withRetries(await clientFor(flags));
  let records = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const record of paginate(client.exportAgent)) {
      if (++records % 500 === 0) progress(`${counted(records, "record")} so far`);
      yield lineOf(record);
    }
  }
  await writeOutput(file, lines());
  if (file === "-") return;
  await printDone(flags, { file, records }, `Wrote ${counted(records, "record")} to ${file}. It holds secrets.`);
}

async function exportSettings(flags: GlobalFlags, file: string): Promise<void> {
  if (/\.gz$/i.test(file)) throw new UsageError("apply reads no compressed file. Use a name such as hookhold.yaml.");
  const described = await describeSettings((await openSession(flags)).quietClient);
  const { settings, variables } = described;
  const isJson = file === "-" ? flags.json : /\.json$/i.test(file);
  await writeOutput(file, [isJson ? `${safeJson(settings, 2)}\n` : settingsYaml(described)]);
  if (file !== "-") await printDone(flags, { file, variables }, `Wrote the settings to ${file}.`);
  if (variables.length === 0 || flags.json) return;
  note(`The secrets are left out. To give another agent the same ones, set these for apply: ${variables.join(", ")}`);
}
