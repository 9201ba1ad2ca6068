import type { Command } from "commander";
import { describeReceived } from "../../client/send-sample";
import { action, examples } from "../options/flags";
import { readFuture } from "../options/future";
import { readJsonText } from "../options/input";
import { printDone } from "../output/print";
import { openSession, sending } from "../session/session";

export function define(command: Command): void {
  command
    .argument("<type>", "the event's type")
    .option("-d, --data <json|@file>", "its data; @- reads stdin", "{}")
    .option("--id <key>", "an idempotency key: a second event with it is a duplicate")
    .option("--at <time>", 'hold it until then: "2h", or "tomorrow 9:00" in this machine\'s time zone');
  examples(command, `hookhold publish order.created --id order-1042 --data '{"orderId":1042}'`);

  action<{ data: string; id?: string; at?: string }>(command, async (flags, type) => {
    const deliverAt = flags.at === undefined ? undefined : await readFuture("--at", flags.at);
    const { client } = sending(await openSession(flags), { data: await readJsonText("--data", flags.data) });
    const answer = await client.publish({ type, id: flags.id, deliverAt, data: null });
    await printDone(
      flags,
      answer,
      describeReceived(answer) + (answer.deliverAt ? ` It is held until ${answer.deliverAt}.` : ""),
    );
  });
}
