import type { Command } from "commander";
import type { SkippedRecord } from "../../protocol/schemas/transfer";
import { skippedWarning } from "../../protocol/skipped";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printDone } from "../output/print";
import { progress } from "../output/terminal";
import { queueWarning } from "../output/warnings";
import { openSession } from "../session/session";
import { addCounts, contentsText, noCounts } from "../transfer/counts";
import { canCheckFirst, readPieces } from "../transfer/read";
import { withRetries } from "../transfer/retries";

export function define(command: Command): void {
  command.argument("[file]", "what `hookhold export` wrote, or - for stdin");
  command.option("--restore-deleted", "also bring back webhooks and consumers that were deleted after the export");
  command.option(
    "--from <service>",
    "svix: copy its applications, endpoints and event types. Set SVIX_AUTH_TOKEN (admin)",
  );
  command.option("--dry-run", "with --from: change nothing, and show what would be copied");
  examples(
    command,
    "hookhold import shop.ndjson",
    "hookhold import shop.ndjson --agent shop-copy",
    "hookhold import --from svix --dry-run",
  );
  action<{ from?: string; dryRun?: boolean; restoreDeleted?: boolean }>(command, async (flags, file) => {
    if (flags.from === undefined) {
      if (file === undefined) throw new UsageError("Name a file that `hookhold export` wrote, or add --from svix.");
      if (flags.dryRun) throw new UsageError("--dry-run is only for --from.");
      return importAgent(flags, file);
    }
    if (flags.from.trim().toLowerCase() !== "svix") throw new UsageError("--from takes only svix.");
    if (file !== undefined || flags.agent !== undefined || flags.restoreDeleted)
      throw new UsageError(
        "--from copies every application, and takes no file, --agent or --restore-deleted. Its key goes in SVIX_AUTH_TOKEN.",
      );
    return (await import("../svix/import")).importFromSvix(flags);
  });
}

async function importAgent(flags: GlobalFlags & { restoreDeleted?: boolean }, file: string): Promise<void> {
  const client = withRetries((await openSession(flags)).quietClient);
  if (canCheckFirst(file)) for await (const _ of readPieces(file, "export"));

  // Only --agent renames the imported agent. The agent of a saved login is unrelated to this file.
  let agent = flags.agent;
  let records = 0;
  const skipped: SkippedRecord[] = [];
  const counts = noCounts();
  for await (const batch of readPieces(file, "export")) {
    if (batch.type !== "batch") continue;
    agent ??= batch.records.find((record) => record.type === "agent")?.id;
    const result = await client.importAgent({ agent, records: batch.records, restoreDeleted: flags.restoreDeleted });
    skipped.push(...result.skipped);
    // What was skipped is told once, for the whole file.
    queueWarning((result.warning ?? "").replace(skippedWarning(result.skipped) ?? "", "").trim());
    addCounts(counts, batch.records, result.skipped);
    records += batch.records.length;
    progress(`${counted(records, "record")} so far`);
  }
  queueWarning(skippedWarning(skipped) ?? "");
  const { agent: _, ...added } = counts;
  await printDone(
    flags,
    { agent, records, added, skipped: skipped.length },
    `Imported ${contentsText(added)} into the agent ${agent}.`,
  );
}
