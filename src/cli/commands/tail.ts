import type { Command } from "commander";
import { watch } from "../../client/watch";
import type { DeliverySummary } from "../../protocol/schemas/deliveries";
import { noteDisconnects } from "../listen/disconnects";
import { action, examples, type GlobalFlags, list } from "../options/flags";
import { eventLine } from "../output/print";
import { note, safeJson, write } from "../output/terminal";
import { openSession } from "../session/session";
import { interruption } from "../system/signals";

export function define(command: Command): void {
  command.option("--webhook <ids>", "only from these webhooks", list);
  examples(command, "hookhold tail", "hookhold tail --webhook stripe --json | jq .eventType");
  action(command, tail);
}

async function tail(flags: GlobalFlags & { webhook?: string[] }): Promise<void> {
  const session = await openSession(flags);
  const webhooks = flags.webhook?.map((id) => id.toLowerCase());
  const line = (delivery: DeliverySummary): string =>
    `${flags.json ? safeJson(delivery) : `${eventLine(delivery)}  ${delivery.size} B`}\n`;

  const disconnects = noteDisconnects();
  const watcher = watch({ ...session, onDisconnect: disconnects.note }, (frame) => {
    if (frame.type === "ready") {
      disconnects.reset();
      note(`Watching ${frame.agent}. Ctrl-C stops.`, "dim");
    } else if (frame.type === "deliveries") {
      const wanted = frame.deliveries.filter(({ webhook }) => webhooks?.includes(webhook) ?? true);
      write(wanted.map(line).join("")).catch(watcher.close);
    }
  });
  interruption().addEventListener("abort", watcher.close);
  await watcher.closed;
}
