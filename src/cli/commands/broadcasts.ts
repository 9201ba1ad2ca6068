import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import { action, examples } from "../options/flags";
import { printJson, printList, printRecord } from "../output/print";
import { clientFor } from "../session/session";

export function define(broadcasts: Command): void {
  examples(broadcasts, "hookhold publish prices.changed --all-agents --id may", "hookhold broadcasts show may");

  action(broadcasts.command("list").description("List the broadcasts of the last 30 days"), async (flags) => {
    await printList(
      flags,
      paginate((await clientFor(flags)).listBroadcasts),
      ["id", "type", "status", "createdAt", "remaining", "stored", "skipped", "retrying", "failed"],
      "No broadcasts.",
    );
  });

  const show = broadcasts.command("show <id>").description("Show its progress, and the agents that it has not reached");
  action(show, async (flags, id) => {
    const client = await clientFor(flags);
    const { unreached, next, ...broadcast } = await client.getBroadcast({ id, limit: 1000 });
    for (let cursor = next; cursor !== null; ) {
      const page = await client.getBroadcast({ id, limit: 1000, cursor });
      unreached.push(...page.unreached);
      cursor = page.next;
    }
    if (flags.json) return printJson({ ...broadcast, unreached });
    await printRecord(flags, broadcast);
    if (unreached.length > 0) await printList(flags, unreached, ["agent", "status", "nextTryAt", "error"], "");
  });
}
