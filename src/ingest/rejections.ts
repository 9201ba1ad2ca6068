// Recording why a request was rejected. The sender learns nothing of the reason, and the owner does.

import type { DroppedCounts } from "../contract/mailbox";
import { RECOVERABLE_BYTES, RejectionAllowance, rankOf } from "../contract/rejection";
import { mailboxOf } from "../contract/stubs";
import { surroundingsOf } from "../contract/surroundings";
import type { WebhookRecord } from "../contract/webhook";
import { LIMITS } from "../protocol/limits";
import { claimsOf, diagnose, looksSigned } from "../providers";
import type { Inbound } from "../providers/types";
import { BoundedMap } from "../runtime/bounded-map";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import { TokenBucket } from "../runtime/token-bucket";
import type { Sender } from "./repeats";

const RECORDING_MS = 3000;
/** Dropped requests are reported after the short delay at first, and after the long one in a lasting flood. */
const SHORT_DELAY_MS = 250;
const LONG_DELAY_MS = 25_000;

interface WebhookState {
  allowance: RejectionAllowance;
  quickReports: TokenBucket;
  /** The requests beyond the allowance that the mailbox has yet to hear of, and when their report was planned. */
  unreported: (DroppedCounts & { since: number }) | null;
}

/** By webhook uid. */
const states: Map<string, WebhookState> = new BoundedMap(1000);

export async function recordRejection(
  sender: Sender,
  webhook: WebhookRecord,
  request: Inbound,
  path: string,
): Promise<void> {
  const state = states.get(webhook.uid) ?? {
    allowance: new RejectionAllowance(),
    quickReports: new TokenBucket(20, LONG_DELAY_MS),
    unreported: null,
  };
  states.set(webhook.uid, state);
  const size = request.body.length;
  const isSigned = looksSigned(request, webhook);
  const rank = rankOf(isSigned, size);
  if (!state.allowance.take(rank, Date.now())) return countDropped(sender, webhook.uid, state, isSigned);

  // The body is copied, because RPC would send the whole buffer behind a view.
  const kept = size <= RECOVERABLE_BYTES ? { ...request, body: request.body.slice(), path } : null;
  try {
    const claims = claimsOf(request, webhook, surroundingsOf(webhook, request, path, Date.now()));
    const rejection = {
      ...diagnose(request, webhook, Date.now()),
      externalId: claims.externalId?.slice(0, LIMITS.identifierBytes),
      eventType: claims.eventType?.slice(0, LIMITS.eventTypeLength),
      webhook: webhook.uid,
      size,
      request: kept,
      count: 1,
      rank,
    };
    await withTimeout(RECORDING_MS, mailboxOf(sender.env, sender.agent).refuse(rejection));
  } catch (fault) {
    logFault("recording a rejection", fault, sender.agent);
    countDropped(sender, webhook.uid, state, isSigned);
  }
}

function countDropped({ env, ctx, agent }: Sender, webhook: string, state: WebhookState, isSigned: boolean): void {
  const dropped = state.unreported ?? { signed: 0, unsigned: 0, since: 0 };
  state.unreported = dropped;
  dropped[isSigned ? "signed" : "unsigned"] += 1;
  // The request that was to report the counts may have been cancelled. Then this one takes over.
  if (Math.abs(Date.now() - dropped.since) < LONG_DELAY_MS + RECORDING_MS) return;
  dropped.since = Date.now();
  const report = async (): Promise<void> => {
    await scheduler.wait(state.quickReports.take(Date.now()) ? SHORT_DELAY_MS : LONG_DELAY_MS);
    if (state.unreported !== dropped) return;
    state.unreported = null;
    await mailboxOf(env, agent).noteDropped(webhook, dropped);
  };
  ctx.waitUntil(report().catch((fault: unknown) => logFault("counting dropped rejections", fault, agent)));
}
