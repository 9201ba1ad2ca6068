import { isDeepStrictEqual } from "node:util";
import { warningOf } from "../../protocol/advice";
import { RelayError } from "../../protocol/errors";
import { iso, isoOrNull } from "../../protocol/time";
import { missedOf, type Selection } from "../maintenance/backfills";
import type { SeqRange } from "../storage/ids";
import { stalledWarning } from "./consumer-warnings";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<
  "engine" | "share" | "history" | "search" | "replay" | "backfills" | "senderSignature" | "sentBodies"
>;

export const deliveryOperations: Operations<
  "listDeliveries" | "getDelivery" | "signDelivery" | "replayDelivery" | "listBackfills",
  Context
> = {
  listDeliveries: ({ history, share }, input) => history.list(input, share),

  getDelivery: ({ history, share }, { id }) => history.describe(id, share),

  signDelivery: ({ sentBodies, senderSignature, share }, { id, consumer, url }) =>
    senderSignature.of(sentBodies.of(id, consumer, share), url),

  replayDelivery({ share, replay }, { id, consumer }) {
    const { targets, unmatched } = replay.one(share.requireDelivery(id), consumer, share);
    const queuedFor = targets.map((target) => target.consumer);
    const skipped = unmatched.map((one) => `It does not pass the filter of "${one.id}", so it is now skipped there.`);
    if (targets.length + unmatched.length > 0)
      return {
        id,
        consumers: queuedFor.map((one) => one.id),
        warning: warningOf(stalledWarning(queuedFor), ...skipped),
      };
    throw new RelayError(
      409,
      "no_consumer",
      "No consumer's filter matches this delivery. Name a consumer to send it to.",
    );
  },

  listBackfills: ({ backfills, share }, { finished = false }) => ({
    data: backfills
      .list(finished)
      .filter(({ bounds }) => share.isWhole || isDeepStrictEqual(bounds, share.bounds))
      .map((backfill) => ({
        id: backfill.id,
        matched: backfill.matched,
        queued: backfill.queued,
        missed: missedOf(backfill),
        paused: backfill.waitingFor !== undefined,
        createdAt: iso(backfill.createdAt),
        finishedAt: isoOrNull(backfill.finishedAt),
      })),
    next: null,
  }),
};

export const longDeliveryOperations: LongOperations<"backfill", Context> = {
  async backfill(context, { agent: _, dryRun, ...filter }) {
    const { engine, share, search, backfills } = context;
    const range = engine.commit(() => search.rangeOf(filter));
    const selection = { filter, bounds: share.bounds };
    const { matched, targets } = await countMatches(context, selection, range);
    const warning = stalledWarning(share.consumers().filter(({ id }) => targets.has(id)));
    if (dryRun || matched === 0) return { matched, id: null, warning };
    return { matched, id: engine.commit(() => backfills.start(selection, range, matched)), warning };
  },
};

/** How many deliveries a backfill would queue, and the ids of the consumers that they would go to. */
export async function countMatches(
  { engine, backfills }: Uses<"engine" | "backfills">,
  selection: Selection,
  range: SeqRange,
): Promise<{ matched: number; targets: Set<string> }> {
  const targets = new Set<string>();
  let matched = 0;
  for (let left: SeqRange | null = range; left; ) {
    const next: SeqRange = left;
    const counted = engine.commit(() => backfills.count(selection, next, targets));
    matched += counted.matched;
    left = counted.rest;
    if (left) await scheduler.wait(0);
  }
  return { matched, targets };
}
