import { RelayError } from "../../protocol/errors";
import { pageOf } from "../../protocol/paging";
import { iso } from "../../protocol/time";
import { inspect, overlapping } from "../../providers";
import { arrivalOf, storeArrival } from "../arrivals";
import { dropRejections, KEPT_PER_WEBHOOK, RECOVERABLE_BYTES, refusedRequest, rejectionsOf } from "../rejections";
import type { LongOperations, Operations } from "./types";

export const rejectionOperations: Operations<"listRejections"> = {
  listRejections: ({ store }, input) =>
    pageOf(
      rejectionsOf(store, store.webhook(input.id)),
      input,
      ({ id }) => id,
      ({ at, reason, hint, size }) => ({ at: iso(at), reason, hint, size, recoverable: size <= RECOVERABLE_BYTES }),
    ),
};

export const longRejectionOperations: LongOperations<"recoverWebhook"> = {
  async recoverWebhook(engine, { id }) {
    const { store } = engine;
    const { webhook, rejections } = engine.turn(() => ({
      webhook: store.webhook(id),
      rejections: rejectionsOf(store, store.webhook(id)).reverse(),
    }));
    if (!webhook.enabled) throw new RelayError(409, "webhook_disabled", `Enable the webhook "${id}" first.`);
    // Timestamps are judged as of each request's arrival, but a secret that has ended since verifies nothing.
    const today = { ...webhook, previous: overlapping(webhook.previous, store.now) };

    const counts = { recovered: 0, duplicates: 0 };
    for (const rejection of rejections) {
      const request = refusedRequest(store, rejection.id);
      if (!request) continue;
      const verdict = await inspect(request, today, { now: rejection.at, fetch: (url, init) => fetch(url, init) });
      if (verdict.kind !== "event") continue;
      const outcome = engine.turn(() => {
        // Another recovery may have taken it meanwhile.
        if (!store.one("SELECT 1 FROM rejections WHERE id = ? AND at = ?", rejection.id, rejection.at)) return null;
        const { outcome } = storeArrival(store, arrivalOf(webhook, request, request.path, verdict), request.body);
        if (outcome === "stale")
          throw new RelayError(409, "webhook_changed", "The webhook has just changed. Try again.");
        if (outcome === "full")
          throw new RelayError(502, "mailbox_full", "The mailbox is full. Make room, and try again.");
        dropRejections(store, "id = ?", rejection.id);
        return outcome;
      });
      if (outcome) counts[outcome === "stored" ? "recovered" : "duplicates"] += 1;
    }
    const full = `Only ${KEPT_PER_WEBHOOK} refused requests are kept, so there may have been more. Check the sender's own log.`;
    const warning = rejections.length >= KEPT_PER_WEBHOOK ? full : undefined;
    return { ...counts, remaining: rejections.length - counts.recovered - counts.duplicates, warning };
  },
};
