import type { OwnEvent } from "../../contract/mailbox";
import { warningOf } from "../../protocol/advice";
import { notFound, RelayError } from "../../protocol/errors";
import type { Backfill } from "../../protocol/schemas/deliveries";
import { iso, isoOrNull } from "../../protocol/time";
import { OWNER } from "../access/allowances";
import { withoutText } from "../changes/settings";
import { type BackfillRecord, missedOf, type Selection } from "../maintenance/backfills";
import { Budget } from "../queue/budget";
import type { ConsumerRecord } from "../storage/consumers";
import { plainBytesOf } from "../storage/deliveries";
import type { SeqRange } from "../storage/ids";
import { isOpen, ROW_BYTES } from "../storage/job";
import { stalledWarning } from "./consumer-warnings";
import { storedOrThrow } from "./rejections";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<
  | "engine"
  | "share"
  | "history"
  | "search"
  | "replay"
  | "backfills"
  | "senderSignature"
  | "sentBodies"
  | "allowances"
  | "caller"
  | "party"
  | "quota"
  | "shares"
  | "arrivals"
  | "changes"
  | "agent"
>;

export const deliveryOperations: Operations<
  | "listDeliveries"
  | "getDelivery"
  | "signDelivery"
  | "replayDelivery"
  | "listBackfills"
  | "cancelBackfill"
  | "testConsumer",
  Context
> = {
  listDeliveries: ({ history, share }, input) => history.list(input, share),

  getDelivery: ({ history, share }, { id }) => history.describe(id, share),

  signDelivery: ({ sentBodies, senderSignature, share, party }, { id, consumer, url }) =>
    senderSignature.of(sentBodies.of(id, consumer, share), url, party),

  replayDelivery({ share, replay, quota, allowances, party, changes }, { id, consumer }) {
    const row = share.requireDelivery(id);
    const { targets, unmatched, run } = replay.planOne(row, consumer, share);
    const queuedFor = targets.map((target) => target.consumer);
    const joining = targets.filter(({ state }) => !isOpen(state)).map((target) => target.consumer);
    allowances.spendRequests(party, endpointsAmong(queuedFor));
    quota.borrow(party, row.storedBytes + joining.length * ROW_BYTES, joining);
    run();
    changes.record({
      action: "replayed",
      subject: { kind: "delivery", id },
      after: { consumers: queuedFor.map((one) => one.id) },
    });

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

  listBackfills: (context, { finished = false }) => ({ data: backfillsOf(context, finished).map(viewOf), next: null }),

  cancelBackfill(context, { id }) {
    const { backfills } = context;
    const backfill = backfillsOf(context, true).find((one) => one.id === id);
    if (!backfill) throw notFound("backfill", id);
    if (backfill.finishedAt) return viewOf(backfill);
    context.changes.record({ action: "cancelled", subject: { kind: "backfill", id } });
    return viewOf(backfills.cancel(backfill));
  },

  testConsumer({ share, allowances, party, quota, arrivals }, input) {
    const { id, arrival, body } = input as typeof input & OwnEvent;
    const consumer = share.requireConsumer(id);
    if (!consumer.enabled || consumer.endpoint?.verificationError) {
      const state = consumer.enabled ? "has failed its challenge" : "is disabled";
      throw new RelayError(409, "consumer_stopped", `"${id}" ${state}, so nothing is sent to it. Mend that first.`);
    }
    if (party !== OWNER) allowances.spend("test events", party);
    quota.borrow(party, plainBytesOf(arrival) + ROW_BYTES, [consumer]);
    return { received: true, deliveryId: storedOrThrow(arrivals.store(arrival, body, new Budget())).id };
  },
};

export const longDeliveryOperations: LongOperations<"backfill", Context> = {
  async backfill(context, { agent: _, dryRun, ...filter }) {
    const { engine, share, shares, search, backfills, allowances, caller, party } = context;
    const range = engine.commit(() => search.rangeOf(filter));
    const selection = { filter, bounds: share.bounds, madeBy: caller?.id };
    const { matched, targets } = await countMatches(context, selection, range);
    const consumers = share.consumers().filter(({ id }) => targets.has(id));
    const warning = stalledWarning(consumers);
    if (dryRun || matched === 0) return { matched, id: null, warning };
    const id = engine.commit(() => {
      // The token may have been revoked during the count.
      shares.tokenOf(caller?.id);
      backfills.checkPlaceFor(party);
      allowances.spendRequests(party, endpointsAmong(consumers));
      const started = backfills.start(selection, range, matched);
      context.changes.record({
        action: "replayed",
        subject: started ? { kind: "backfill", id: started } : { kind: "agent", id: context.agent.get().id },
        after: { ...withoutText(filter), matched, consumers: consumers.map(({ id }) => id) },
      });
      return started;
    });
    return { matched, id, warning };
  },
};

function endpointsAmong(consumers: ConsumerRecord[]): number {
  return consumers.filter(({ endpoint }) => endpoint).length;
}

/** A token with a share sees only the backfills that it started. */
function backfillsOf({ backfills, share, party }: Context, finishedToo: boolean): BackfillRecord[] {
  return backfills.list(finishedToo).filter((one) => share.isWhole || backfills.partyOf(one) === party);
}

function viewOf(backfill: BackfillRecord): Backfill {
  const { id, matched, queued, waitingFor, cancelled = false, createdAt, finishedAt } = backfill;
  return {
    ...{ id, matched, queued, missed: missedOf(backfill), paused: waitingFor !== undefined, cancelled },
    createdAt: iso(createdAt),
    finishedAt: isoOrNull(finishedAt),
  };
}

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
