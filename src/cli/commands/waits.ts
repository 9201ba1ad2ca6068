import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import { waitSubject } from "../../client/wait-subject";
import type { WaitSummary } from "../../protocol/schemas/waits";
import { action, examples } from "../options/flags";
import { printDone, printList, printRecord } from "../output/print";
import { clientFor } from "../session/session";

export function define(waits: Command): void {
  examples(waits, "hookhold waits list --status waiting", "hookhold waits cancel ci-42");

  const list = waits
    .command("list")
    .description("List waits, newest first")
    .option("--status <status>", "waiting, matched or timed_out");
  action<{ status?: WaitSummary["status"] }>(list, async (flags) => {
    const found = paginate((await clientFor(flags)).listWaits, { status: flags.status, limit: 1000 });
    const columns = ["id", "status", "expiresAt", "notify", "deliveryId", "for"] as const;
    await printList(flags, found, [...columns], "No waits.", (wait: WaitSummary) => ({ for: waitSubject(wait) }));
  });

  action(waits.command("show <id>").description("Show a wait"), async (flags, id) => {
    const wait = await (await clientFor(flags)).getWait({ id });
    await printRecord(flags, flags.json ? wait : { ...wait, hasUrl: null, event: null });
  });

  const cancel = waits.command("cancel <id>").alias("delete").description("Cancel a wait, or forget a finished one");
  action(cancel, async (flags, id) => {
    const result = await (await clientFor(flags)).deleteWait({ id });
    const outcome = result.status === "waiting" ? "is cancelled" : "had ended already, and is now forgotten";
    await printDone(flags, result, `The wait "${result.id}" ${outcome}.`);
  });
}
