import { type Command, Option } from "commander";
import { describeReceived } from "../../client/send-sample";
import { newEventId } from "../../protocol/event-id";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { readFuture } from "../options/future";
import { readJsonText } from "../options/input";
import { counted, printDone } from "../output/print";
import { note, safeJson, safeLine, write } from "../output/terminal";
import { publishLines } from "../publish/lines";
import { openSession, type Session, sending } from "../session/session";

interface PublishFlags extends GlobalFlags {
  data: string;
  id?: string;
  at?: string;
  ndjson?: string;
  allAgents?: boolean;
}

export function define(command: Command): void {
  const ndjson = new Option("--ndjson <file>", "publish each line, as {agent, type, data, id}; - reads stdin");
  command
    .argument("[type]", "the event's type")
    .option("-d, --data <json|@file>", "its data; @- reads stdin", "{}")
    .option("--id <key>", "an idempotency key: a second event with it is a duplicate")
    .option("--at <time>", 'hold it until then: "2h", or "tomorrow 9:00" in this machine\'s time zone')
    .addOption(ndjson.conflicts(["data", "at", "allAgents"]))
    .addOption(new Option("--all-agents", "broadcast it to every agent that has an endpoint for it").conflicts("at"));
  examples(
    command,
    `hookhold publish order.created --id order-1042 --data '{"orderId":1042}'`,
    "hookhold publish --ndjson events.ndjson",
    "hookhold publish prices.changed --all-agents --id may",
  );

  action<PublishFlags>(command, async (flags, type?: string) => {
    if (flags.id?.trim() === "") throw new UsageError("--id is empty.");
    if (flags.ndjson !== undefined) return publishFile(flags, flags.ndjson, type);
    if (type === undefined) throw new UsageError("Give the event's type, or a file of events with --ndjson.");
    if (flags.allAgents && flags.agent) throw new UsageError("Give --agent or --all-agents, and not both.");
    const deliverAt = flags.at === undefined ? undefined : await readFuture("--at", flags.at);
    const session = sending(await openSession(flags), { data: await readJsonText("--data", flags.data) });
    if (flags.allAgents) return broadcast(flags, session, type);
    const answer = await session.client.publish({ type, id: flags.id, deliverAt, data: null });
    await printDone(
      flags,
      answer,
      describeReceived(answer) + (answer.deliverAt ? ` It is held until ${answer.deliverAt}.` : ""),
    );
  });
}

async function broadcast(flags: PublishFlags, { client }: Session, type: string): Promise<void> {
  const id = flags.id ?? newEventId();
  const answer = await client.createBroadcast({ type, id, data: null });
  const state = answer.created ? "The broadcast has begun." : "That broadcast was made before.";
  await printDone(flags, answer, `${state} See its progress with: hookhold broadcasts show ${answer.id}`);
}

async function publishFile(flags: PublishFlags, path: string, type: string | undefined): Promise<void> {
  const counts = { stored: 0, duplicate: 0, failed: 0 };
  for await (const result of publishLines(await openSession(flags), path, { type, key: flags.id })) {
    counts[result.error ? "failed" : result.duplicate ? "duplicate" : "stored"] += 1;
    if (flags.json) await write(`${safeJson(result)}\n`);
    else if (result.error) note(safeLine(`Line ${result.line}: ${result.error.message}`), "red");
  }
  const duplicates = counts.duplicate > 0 ? `, and left out ${counted(counts.duplicate, "duplicate")}` : "";
  if (!flags.json) await write(`Published ${counted(counts.stored, "event")}${duplicates}.\n`);
  if (counts.failed > 0) throw new Error(`${counted(counts.failed, "line")} failed.`);
}
