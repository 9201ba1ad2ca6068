import type { Command } from "commander";
import { RelayError } from "../../protocol/errors";
import type { SkippedRecord } from "../../protocol/schemas/transfer";
import { errorCode, UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printJson } from "../output/print";
import { note, paint, safeLine, write } from "../output/terminal";
import { openSession } from "../session/session";
import { contentsText, deliveriesText } from "../transfer/counts";
import type { RelayOmission } from "../transfer/relay-data";
import { Restore } from "../transfer/restore";
import type { Omissions } from "../transfer/restore-agents";

export function define(command: Command): void {
  command.argument("<file>", "what `hookhold backup` wrote, or - for stdin");
  command.option("--restore-deleted", "also bring back webhooks and consumers that were deleted after the backup");
  examples(command, "hookhold restore relay.ndjson.gz", "hookhold restore relay.ndjson.gz --agent shop");
  action(command, restoreRelay);
}

async function restoreRelay(flags: GlobalFlags & { restoreDeleted?: boolean }, file: string): Promise<void> {
  // Only --agent picks one agent. The agent of a saved login is unrelated to this file.
  const only = flags.agent?.trim().toLowerCase();
  const restore = new Restore(await openSession(flags), file, { only, restoreDeleted: flags.restoreDeleted });
  // A closed pipe ends a command with the exit code 0, which must not hide a failure.
  const tell = (): Promise<void> =>
    report(flags, restore).catch((error: unknown) => {
      if (errorCode(error) !== "EPIPE") throw error;
    });
  await restore.check();
  try {
    await restore.run();
  } catch (error) {
    if (!(error instanceof UsageError)) await tell();
    if (error instanceof RelayError) error.message = `The restore stopped: ${error.message} Run it again to go on.`;
    throw error;
  }
  await tell();
  const failed = [...restore.relay.omissions, ...restore.agents.omissions].filter(({ error }) => error).length;
  if (failed > 0) throw new Error(`The relay refused ${counted(failed, "part")} of the backup. The rest is restored.`);
}

async function report(flags: GlobalFlags, { agents, relay, deleted }: Restore): Promise<void> {
  const { added, omissions } = agents;
  if (flags.json) {
    return printJson({
      added: { ...added, eventType: relay.addedTypes },
      omitted: { relay: relay.omissions, agents: omissions, deleted: [...deleted] },
    });
  }
  const types = relay.addedTypes > 0 ? `${counted(relay.addedTypes, "event type")}, ` : "";
  const lines = [
    ...relay.omissions.map(relayLine),
    ...[...deleted].map((id) => line("skipped", `agent ${id}: it was deleted during the backup`)),
    ...omissions.flatMap(agentLines),
    `Restored ${types}${counted(added.agent, "agent")}, ${contentsText(added)}.\n`,
  ];
  await write(lines.join(""));
  if (omissions.some(({ skipped }) => skipped.some(({ reason }) => reason === "deleted"))) {
    note("To bring back what was deleted after the backup, add --restore-deleted.");
  }
}

function relayLine({ type, name, error }: RelayOmission): string {
  const what = {
    notices: "the relay's notices",
    endpointDefaults: "the defaults for endpoints",
    operationsAgent: "the operations agent",
    tokens: "the tokens that publish to any agent",
    eventType: `event type ${name}`,
  }[type];
  return error ? line("failed", `${what}: ${error}`) : line("skipped", `${what}: the relay has its own`);
}

function agentLines({ agent, skipped, skippedDeliveries, error }: Omissions): string[] {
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
