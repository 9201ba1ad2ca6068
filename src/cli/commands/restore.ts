import type { Command } from "commander";
import { RelayError } from "../../protocol/errors";
import type { SkippedRecord } from "../../protocol/schemas/transfer";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printJson } from "../output/print";
import { note, paint, progress, safeLine, warn, write } from "../output/terminal";
import { openSession } from "../session/session";
import { contentsText, deliveriesText } from "../transfer/counts";
import { canCheckFirst, readPieces } from "../transfer/read";
import { AgentRestore, type Omissions } from "../transfer/restore";
import { withRetries } from "../transfer/retries";

type Flags = GlobalFlags & { restoreDeleted?: boolean };

export function define(command: Command): void {
  command.argument("<file>", "what `hookhold backup` wrote, or - for stdin");
  command.option("--restore-deleted", "also bring back webhooks and consumers that were deleted after the backup");
  examples(command, "hookhold restore relay.ndjson.gz", "hookhold restore relay.ndjson.gz --agent shop");
  action(command, restore);
}

async function restore(flags: Flags, file: string): Promise<void> {
  const client = withRetries((await openSession(flags)).quietClient);
  // A wrong address or token shows now, and not after a long file has been checked.
  await client.listAgents({ limit: 1 });
  const deleted = canCheckFirst(file) ? await check(file) : new Set<string>();

  // Only --agent picks one agent. The agent of a saved login is unrelated to this file.
  const only = flags.agent?.trim().toLowerCase();
  const agents = new AgentRestore(client, flags.restoreDeleted);
  let [total, seen] = [0, 0];
  let wanted: string | undefined;
  let hasFound = false;
  try {
    for await (const piece of readPieces(file, "backup")) {
      if (piece.type === "backup") {
        total = piece.agents;
        if (piece.except.length > 0) warn(`This backup was made without these agents: ${piece.except.join(", ")}.`);
      } else if (piece.type === "agentDeleted" && piece.id === wanted) {
        warn(`The agent ${wanted} was deleted during the backup, so only a part of it came back. Delete it again.`);
      } else if (piece.type === "batch") {
        const [first] = piece.records;
        if (first?.type === "agent") {
          seen++;
          wanted = !deleted.has(first.id) && (only ?? first.id) === first.id ? first.id : undefined;
        }
        if (wanted) await agents.add(piece.records);
        hasFound ||= wanted !== undefined;
        progress(`Agent ${seen} of ${total}, ${deliveriesText(agents.added.delivery)} so far`);
      }
    }
    await agents.finish();
  } catch (error) {
    await agents.finish().catch(() => {});
    await report(flags, agents, deleted);
    if (error instanceof RelayError) error.message = `The restore stopped: ${error.message} Run it again to go on.`;
    throw error;
  }
  if (only !== undefined && !hasFound) throw new UsageError(`The backup has no agent "${only}".`);
  await report(flags, agents, deleted);
  const failed = agents.omissions.filter(({ error }) => error).length;
  if (failed > 0) throw new Error(`${counted(failed, "agent")} could not be restored.`);
}

/** Reads the whole file, and returns the agents that were deleted during the backup. */
async function check(file: string): Promise<Set<string>> {
  const deleted = new Set<string>();
  let records = 0;
  for await (const piece of readPieces(file, "backup")) {
    if (piece.type === "agentDeleted") deleted.add(piece.id);
    if (piece.type === "batch") records += piece.records.length;
    progress(`Checking the file: ${counted(records, "record")} so far`);
  }
  return deleted;
}

async function report(flags: Flags, { added, omissions }: AgentRestore, deleted: Set<string>): Promise<void> {
  if (flags.json) return printJson({ added, omissions, deleted: [...deleted] });
  const lines = [
    ...[...deleted].map((id) => line("skipped", `agent ${id}: it was deleted during the backup`)),
    ...omissions.flatMap(linesOf),
    `Restored ${counted(added.agent, "agent")}, ${contentsText(added)}.\n`,
  ];
  await write(lines.join(""));
  if (omissions.some(({ skipped }) => skipped.some(({ reason }) => reason === "deleted"))) {
    note("To bring back what was deleted after the backup, add --restore-deleted.");
  }
}

function linesOf({ agent, skipped, skippedDeliveries, error }: Omissions): string[] {
  const repeats = `${deliveriesText(skippedDeliveries)} of ${agent}: it has had them already`;
  return [
    ...skipped.map((record) => line("skipped", skippedText(agent, record))),
    ...(skippedDeliveries > 0 ? [line("skipped", repeats)] : []),
    ...(error ? [line("failed", `agent ${agent}: ${error}`)] : []),
  ];
}

function skippedText(agent: string, { type, id, reason }: SkippedRecord): string {
  if (type === "agent") return `agent ${agent}: it exists, and keeps its limits, notices and tokens`;
  const why = reason === "exists" ? "it exists, and keeps its settings" : "it was deleted after the backup";
  return `${type} ${agent}/${id}: ${why}`;
}

function line(outcome: "skipped" | "failed", text: string): string {
  return `${paint(outcome === "failed" ? "red" : "yellow", outcome.padEnd(7))}  ${safeLine(text)}\n`;
}
