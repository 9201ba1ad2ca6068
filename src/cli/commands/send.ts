import type { Command } from "commander";
import type { Client } from "../../client/client";
import { describeReceived, sendSample } from "../../client/send-sample";
import { action, examples } from "../options/flags";
import { readData } from "../options/input";
import { printDone } from "../output/print";
import { safeLine, warn } from "../output/terminal";
import { wholeBody } from "../output/whole-body";
import { openSession } from "../session/session";

export function define(command: Command): void {
  command
    .argument("<webhook>", "the webhook's id")
    .option("-d, --data <text|@file>", "the body, sent as it is; @- reads stdin (default: a small sample)")
    .option("--event-type <type>", "the event's type, put where the provider puts it")
    .option("--content-type <type>", "the body's media type");
  examples(command, "hookhold send inbox", "hookhold send github --event-type push --data @push.json");

  action<{ data?: string; eventType?: string; contentType?: string }>(command, async (flags, id) => {
    const { data, eventType, contentType } = flags;
    const body = data === undefined ? {} : wholeBody(await readData(data));
    const session = await openSession(flags);
    const answer = await sendSample(session, { id, eventType, contentType, ...body });
    await printDone(flags, answer, describeReceived(answer));
    if (data !== undefined && eventType && answer.deliveryId)
      await checkType(session.client, answer.deliveryId, eventType);
  });
}

// A body is sent as it is, so the flag has no effect where the provider puts the type inside it.
async function checkType(client: Client, id: string, wanted: string): Promise<void> {
  const stored = await client.getDelivery({ id }).catch(() => null);
  if (!stored || `${stored.eventType}.`.startsWith(`${wanted.trim()}.`)) return;
  const outcome = stored.eventType === null ? "has no type" : `has the type ${safeLine(stored.eventType)}`;
  warn(`The event ${outcome}: this provider puts it in the body, and --data is sent as it is. Add it there.`);
}
