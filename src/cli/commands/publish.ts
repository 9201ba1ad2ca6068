import type { Command } from "commander";
import { describeReceived } from "../../client/send-sample";
import { action, examples } from "../options/flags";
import { readJsonText } from "../options/input";
import { printDone } from "../output/print";
import { clientSending } from "../session/session";

export function define(command: Command): void {
  command
    .argument("<type>", "the event's type")
    .option("-d, --data <json|@file>", "its data; @- reads stdin", "{}")
    .option("--id <key>", "an idempotency key: a second event with it is a duplicate");
  examples(command, `hookhold publish order.created --id order-1042 --data '{"orderId":1042}'`);

  action<{ data: string; id?: string }>(command, async (flags, type) => {
    const client = await clientSending(flags, { type, id: flags.id }, "data", await readJsonText("--data", flags.data));
    const answer = await client.publish({ type, data: null });
    await printDone(flags, answer, describeReceived(answer));
  });
}
