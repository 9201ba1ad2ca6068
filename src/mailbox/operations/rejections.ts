import { arrivalOf } from "../../contract/arrival";
import { KEPT_PER_WEBHOOK, RECOVERABLE_BYTES } from "../../contract/rejection";
import type { WebhookRecord } from "../../contract/webhook";
import { RelayError } from "../../protocol/errors";
import { pageOf } from "../../protocol/paging";
import { iso } from "../../protocol/time";
import { inspect, overlapping } from "../../providers";
import type { RejectionRow } from "../storage/rejections";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<"engine" | "clock" | "webhooks" | "rejections" | "arrivals">;

export const rejectionOperations: Operations<"listRejections", Context> = {
  listRejections: ({ webhooks, rejections }, input) =>
    pageOf(
      rejections.list(webhooks.require(input.id)),
      input,
      ({ id }) => id,
      ({ at, reason, hint, size }) => ({ at: iso(at), reason, hint, size, recoverable: size <= RECOVERABLE_BYTES }),
    ),
};

export const longRejectionOperations: LongOperations<"recoverWebhook", Context> = {
  async recoverWebhook(context, { id }) {
    const { engine, webhooks, rejections } = context;
    const webhook = webhooks.require(id);
    if (!webhook.enabled) throw new RelayError(409, "webhook_disabled", `Enable the webhook "${id}" first.`);
    const kept = engine.commit(() => rejections.list(webhook).reverse());

    const counts = { recovered: 0, duplicates: 0 };
    for (const rejection of kept) {
      const outcome = await recover(context, webhook, rejection);
      if (outcome) counts[outcome === "stored" ? "recovered" : "duplicates"] += 1;
    }
    const full = `Only ${KEPT_PER_WEBHOOK} refused requests are kept, so there may have been more. Check the sender's own log.`;
    const warning = kept.length >= KEPT_PER_WEBHOOK ? full : undefined;
    return { ...counts, remaining: kept.length - counts.recovered - counts.duplicates, warning };
  },
};

/** Verifies one kept request again, and stores it if it passes. Returns null if it does not. */
async function recover(
  { engine, clock, rejections, arrivals }: Context,
  webhook: WebhookRecord,
  rejection: RejectionRow,
): Promise<"stored" | "duplicate" | null> {
  const request = rejections.request(rejection);
  if (!request) return null;
  // A timestamp is judged as of the request's arrival, but a secret that has ended since verifies nothing.
  const today = { ...webhook, previous: overlapping(webhook.previous, clock.now) };
  const verdict = await inspect(request, today, { now: rejection.at, fetch: (url, init) => fetch(url, init) });
  if (verdict.kind !== "event") return null;
  return engine.commit(() => {
    // Another recovery may have taken the request meanwhile.
    if (!rejections.delete(rejection)) return null;
    const { outcome } = arrivals.store(arrivalOf(webhook, request, request.path, verdict), request.body);
    if (outcome === "stale") throw new RelayError(409, "webhook_changed", "The webhook has just changed. Try again.");
    if (outcome === "full") throw new RelayError(502, "mailbox_full", "The mailbox is full. Make room, and try again.");
    return outcome;
  });
}
