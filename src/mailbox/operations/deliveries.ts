import { RelayError, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { iso } from "../../protocol/time";
import { randomId } from "../../runtime/random";
import { describeDelivery, listDeliveries } from "../history";
import { continueBackfill, countBackfill, replayOne } from "../replay";
import { freshSignature } from "../resign";
import { type Range, rangeOf } from "../search";
import { deliveryById } from "../storage/deliveries";
import { statesOf } from "../storage/queue";
import type { LongOperations, Operations } from "./types";

export const deliveryOperations: Operations<
  "listDeliveries" | "getDelivery" | "signDelivery" | "replayDelivery" | "listBackfills"
> = {
  listDeliveries: ({ store }, input) => listDeliveries(store, input),

  getDelivery: ({ store }, { id }) => describeDelivery(store, id),

  signDelivery: ({ store }, { id, url }) => ({
    headers: freshSignature(store, deliveryById(store, id), url),
  }),

  replayDelivery({ store }, { id, consumer }) {
    const row = deliveryById(store, id);
    const states = statesOf(store, [row.seq], store.liveConsumers()).get(row.seq) ?? new Map();
    const consumers = replayOne(store, { row, states }, consumer);
    if (consumers.length > 0) return { id, consumers: consumers.map((one) => one.id) };
    throw new RelayError(
      409,
      "no_consumer",
      "No consumer's filter matches this delivery. Name a consumer to send it to.",
    );
  },

  listBackfills: ({ store }) => ({
    data: store.backfills
      .all()
      .sort((a, b) => b.createdAt - a.createdAt)
      .map(({ id, matched, queued, createdAt }) => ({ id, matched, queued, createdAt: iso(createdAt) })),
    next: null,
  }),
};

export const longDeliveryOperations: LongOperations<"backfill"> = {
  async backfill(engine, { agent: _, dryRun, ...filter }) {
    const { store } = engine;
    const range = engine.turn(() => rangeOf(store, filter));
    let matched = 0;
    for (let left: Range | null = range; left; ) {
      const stretch: Range = left;
      const counted = engine.turn(() => countBackfill(store, filter, stretch));
      matched += counted.matched;
      left = counted.rest;
      if (left) await scheduler.wait(0);
    }
    if (dryRun || matched === 0) return { matched, id: null };

    return engine.turn(() => {
      if (store.backfills.all().length >= LIMITS.backfillsPerAgent)
        throw tooMany("running backfill", LIMITS.backfillsPerAgent);
      const id = `bf_${randomId(12)}`;
      continueBackfill(store, { id, filter, ...range, matched, queued: 0, createdAt: store.now });
      return { matched, id: store.backfills.get(id)?.id ?? null };
    });
  },
};
