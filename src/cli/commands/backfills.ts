// Starting a backfill, waiting for it, and listing or cancelling backfills.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../client/client";
import type { Backfill, DeliveryFilter } from "../../protocol/schemas/deliveries";
import type { GlobalFlags } from "../options/flags";
import { counted, printDone, printJson, printList } from "../output/print";
import { note, progress, warn } from "../output/terminal";

const POLL_MS = 300;

export type BackfillFlags = GlobalFlags & { dryRun?: boolean; wait: boolean };

const deliveries = (count: number): string => counted(count, "delivery", "deliveries");

export async function runBackfill(flags: BackfillFlags, client: Client, filter: DeliveryFilter): Promise<void> {
  const result = await client.backfill({ ...filter, dryRun: flags.dryRun });
  if (!result.id || !flags.wait) {
    const verb = flags.dryRun ? "Would queue" : result.id ? "Queueing" : "Queued";
    await printDone(flags, result, `${verb} ${deliveries(result.matched)}.`);
    if (result.id && !flags.json) note("`hookhold deliveries backfills` shows how it goes.", "dim");
    return;
  }
  const { queued, missed, cancelled } = await finished(client, result.id);
  if (cancelled) throw new Error(`The backfill was cancelled after it had queued ${deliveries(queued)}.`);
  await printDone(flags, { ...result, queued, missed }, `Queued ${deliveries(queued)}.`);
  if (missed > 0) {
    warn(
      `Missed ${counted(missed, "match", "matches")}, which had been removed, or no longer matched, when their turn came.`,
    );
  }
}

async function finished(client: Client, id: string): Promise<Backfill> {
  for (let saidPaused = false; ; await sleep(POLL_MS)) {
    const backfill = (await client.listBackfills({ finished: true })).data.find((listed) => listed.id === id);
    if (!backfill) throw new Error(`The relay no longer lists the backfill ${id}, so how it ended is unknown.`);
    const { queued, matched, paused, finishedAt } = backfill;
    if (finishedAt) return backfill;
    // A script's log has no progress line, and a long wait would look like a hang there.
    if (paused && !saidPaused) note("The backfill is paused while room is short. It goes on as its events are read.");
    saidPaused ||= paused;
    progress(`Queued ${queued} of ${matched}${paused ? ", and paused" : ""}. Ctrl-C leaves it running.`);
  }
}

export async function listBackfills(flags: GlobalFlags, client: Client): Promise<void> {
  const { data } = await client.listBackfills({ finished: true });
  if (flags.json) return printJson(data);
  const rows = data.map((backfill) => ({
    ...backfill,
    state: backfill.cancelled ? "cancelled" : backfill.finishedAt ? "finished" : backfill.paused ? "paused" : "running",
    // The relay knows what was missed only at the end.
    missed: backfill.finishedAt ? backfill.missed : null,
  }));
  const none = "No backfill is running, and none finished in the last day.";
  await printList(flags, rows, ["id", "state", "matched", "queued", "missed", "createdAt"], none);
}

export async function cancelBackfill(flags: GlobalFlags, client: Client, id: string): Promise<void> {
  const backfill = await client.cancelBackfill({ id });
  const outcome = backfill.cancelled ? "is cancelled" : "had finished already";
  await printDone(flags, backfill, `The backfill ${outcome}. It queued ${deliveries(backfill.queued)}.`);
}
