import { arrivalOf } from "../../contract/arrival";
import type { DroppedCounts, Outcome, RejectedRequest, Stored } from "../../contract/mailbox";
import { Rank, RECOVERABLE_BYTES, REFUSAL_RANKS } from "../../contract/rejection";
import { withoutSealedOverlaps } from "../../contract/secret-fields";
import { surroundingsOf } from "../../contract/surroundings";
import { isSealed, unreadable, WRONG_KEY } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { charsetOf, isGzip, textOf } from "../../payload/text";
import { command, warningOf } from "../../protocol/advice";
import { notFound, RelayError } from "../../protocol/errors";
import { cursorPosition, pageOf } from "../../protocol/paging";
import type { Rejection } from "../../protocol/schemas/webhooks";
import { iso } from "../../protocol/time";
import { inspect, withoutEnded } from "../../providers";
import { messageOf } from "../../runtime/log";
import { OWNER } from "../access/allowances";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import { type Conflict, EXCERPT_BYTES, type RejectionRow, rejectionId } from "../storage/rejections";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<
  "engine" | "clock" | "webhooks" | "rejections" | "arrivals" | "masks" | "party" | "gaps" | "changes"
>;

/** A narrow token sees the start of a conflict only up to this size, because the whole body is read to mask it. */
const MASKED_BYTES = 64 * 1024;

export const rejectionOperations: Operations<"listRejections" | "acceptConflict", Context> = {
  listRejections(context, input) {
    const { webhooks, rejections } = context;
    const webhook = webhooks.requireSource(input.id);
    const rows = rejections.list(webhook, input.limit + 1, cursorPosition(input.cursor));
    const dropped = rejections.dropped(webhook.uid);
    return {
      ...pageOf(
        rows,
        input,
        ({ id }) => id,
        (row) => rejectionView(context, row),
      ),
      dropped: dropped.signed,
      droppedUnsigned: dropped.unsigned,
      warning: droppedWarning(dropped, 0),
    };
  },

  acceptConflict({ webhooks, rejections, arrivals, changes }, { id, rejection: wanted }) {
    const webhook = webhooks.requireSource(id);
    const row = rejections.find(webhook, wanted);
    if (!row) throw notFound("rejection", wanted);
    if (row.rank !== Rank.conflict) {
      const next = `Recover the requests once they do ${command(`webhooks recover ${id}`)}.`;
      throw new RelayError(
        409,
        "not_a_conflict",
        `Only a conflict can be accepted, and this request did not verify. ${next}`,
      );
    }
    const kept = rejections.request<Conflict>(row);
    if (!kept)
      throw new RelayError(
        409,
        "not_kept",
        "An earlier release did not keep its body. Have it sent again with a new identifier.",
      );
    rejections.delete(row);
    const arrival = {
      ...kept,
      revision: webhook.revision,
      wantsReply: false,
      wantsKv: false,
      isTest: true,
      isScoped: true,
    };
    changes.record({ action: "recovered", subject: { kind: "webhook", id }, after: { conflict: wanted } });
    const outcome = storedOrThrow(arrivals.store(arrival, kept.body, new Budget()));
    return outcome.outcome === "stored"
      ? { received: true, deliveryId: outcome.id }
      : { received: true, duplicate: true };
  },
};

export const longRejectionOperations: LongOperations<"recoverWebhook", Context> = {
  async recoverWebhook(context, { id }) {
    const { engine, webhooks, rejections } = context;
    const webhook = webhooks.require(id);
    if (!webhook.enabled) throw new RelayError(409, "webhook_disabled", `Enable the webhook "${id}" first.`);
    if (isSealed(webhook.secret)) throw unreadable("The webhook's secret");
    const kept = engine.commit(() => rejections.list(webhook, NEVER, NEVER, REFUSAL_RANKS).reverse());

    const counts = { recovered: 0, duplicates: 0 };
    const unchecked: string[] = [];
    for (const rejection of kept) {
      const outcome = await recover(context, webhook, rejection, (fault) => void unchecked.push(messageOf(fault)));
      if (outcome) counts[outcome === "stored" ? "recovered" : "duplicates"] += 1;
      // This lets senders in between the requests.
      await scheduler.wait(0);
    }
    const dropped = rejections.dropped(webhook.uid);
    const tooLarge = kept.filter(({ size }) => size > RECOVERABLE_BYTES).length;
    const remaining = kept.length - counts.recovered - counts.duplicates;
    engine.commit(() => {
      if (counts.recovered > 0)
        context.changes.record({ action: "recovered", subject: { kind: "webhook", id }, after: counts });
      const isLeft = rejections.list(webhook, 1, NEVER, [Rank.large, Rank.small]).length > 0 || dropped.signed > 0;
      // Only what was kept can have been recovered.
      if (!isLeft && remaining < kept.length)
        context.gaps.close(webhook, kept[0]?.at ?? 0, ({ cause }) => cause === "refused");
    });
    const warning = warningOf(
      unchecked.length > 0 &&
        `${unchecked.length} could not be checked, and stay kept. Try again later. The cause: ${unchecked[0]}`,
      droppedWarning(dropped, tooLarge),
    );
    return { ...counts, remaining, dropped: dropped.signed, warning };
  },
};

/** The body is masked before it is cut, since the part of a secret that is left of a cut would not be known. */
function withMaskedExcerpt({ rejections, masks }: Uses<"rejections" | "masks">, row: RejectionRow): RejectionRow {
  const conflict = row.excerpt && row.size <= MASKED_BYTES ? rejections.request<Conflict>(row) : null;
  const masked = conflict && new Uint8Array(masks.body(conflict, conflict.body).subarray(0, EXCERPT_BYTES));
  return { ...row, excerpt: masked?.buffer ?? null };
}

export function rejectionView(context: Uses<"rejections" | "masks" | "party">, stored: RejectionRow): Rejection {
  const row = context.party === OWNER ? stored : withMaskedExcerpt(context, stored);
  const { at, reason, hint, size, externalId, eventType } = row;
  return {
    id: rejectionId(row),
    at: iso(at),
    reason,
    hint,
    size,
    externalId,
    eventType,
    excerpt: row.excerpt ? excerptOf(new Uint8Array(row.excerpt), row.contentType ?? "") : undefined,
    recoverable: row.key !== null || size <= RECOVERABLE_BYTES,
  };
}

function excerptOf(start: Uint8Array, contentType: string): string {
  return isGzip(start) ? "(gzip)" : textOf(start, charsetOf(contentType));
}

function droppedWarning({ signed, unsigned }: DroppedCounts, tooLarge: number): string | undefined {
  const parts = [
    signed > 0 && `${signed} signed, for lack of room`,
    unsigned > 0 && `${unsigned} with no signature`,
    tooLarge > 0 && `${tooLarge} over 1 MiB`,
  ].filter(Boolean);
  if (parts.length === 0) return undefined;
  return `Some rejected requests were not kept, and cannot be recovered: ${parts.join("; ")}. Check the sender's own log.`;
}

/** Verifies one kept request again, and stores it if it passes. Returns null if it does not, or if its key cannot be fetched. */
async function recover(
  { engine, clock, rejections, arrivals, changes }: Context,
  webhook: WebhookRecord,
  rejection: RejectionRow,
  onUnchecked: (fault: unknown) => undefined,
): Promise<"stored" | "duplicate" | null> {
  const request = rejections.request<RejectedRequest>(rejection);
  if (!request) {
    if (rejection.size <= RECOVERABLE_BYTES && rejections.list(webhook, 1, rejection.id)[0]?.at === rejection.at)
      onUnchecked(WRONG_KEY);
    return null;
  }
  // A timestamp is judged as of the request's arrival, but a secret that has ended since verifies nothing.
  const today = withoutSealedOverlaps({ ...webhook, ...withoutEnded(webhook, clock.now) });
  const verdict = await inspect(request, today, surroundingsOf(webhook, request, request.path, rejection.at)).catch(
    onUnchecked,
  );
  if (verdict?.kind !== "event") return null;
  return engine.commit(() => {
    // Another recovery may have taken the request meanwhile.
    if (!rejections.delete(rejection)) return null;
    const arrival = arrivalOf(webhook, request, request.path, verdict);
    const { outcome, id } = storedOrThrow(arrivals.store(arrival, request.body, new Budget()));
    // This is what a trace has of the refusal from now on.
    const after = { rejection: rejectionId(rejection), refusedAt: iso(rejection.at), reason: rejection.reason };
    if (id) changes.record({ action: "recovered", subject: { kind: "delivery", id }, after });
    return outcome;
  });
}

export function storedOrThrow(outcome: Outcome): Stored {
  if ("id" in outcome) return outcome;
  if (outcome.outcome === "stale")
    throw new RelayError(409, "webhook_changed", "The webhook has just changed. Try again.");
  throw new RelayError(502, "mailbox_full", "The mailbox is full. Make room, and try again.");
}
