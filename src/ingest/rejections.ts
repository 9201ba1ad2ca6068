// Recording why a request was rejected. The sender learns nothing of it; the owner does.

import { RECOVERABLE_BYTES, rejectionAllowance } from "../contract/rejection";
import { mailboxOf } from "../contract/stubs";
import type { WebhookRecord } from "../contract/webhook";
import { diagnose } from "../providers";
import type { Inbound } from "../providers/types";
import { BoundedMap } from "../runtime/bounded-map";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import type { TokenBucket } from "../runtime/token-bucket";
import type { Sender } from "./repeats";

const MAX_WEBHOOKS: number = 1000;
const RECORDING_MS: number = 3000;

/** By webhook uid. Rejections beyond the allowance are only counted, and reported with the next one within it. */
const counts: Map<string, { allowance: TokenBucket; count: number }> = new BoundedMap(MAX_WEBHOOKS);

export async function recordRejection(
  { env, agent }: Sender,
  webhook: WebhookRecord,
  request: Inbound,
  path: string,
): Promise<void> {
  const counted = counts.get(webhook.uid) ?? { allowance: rejectionAllowance(), count: 0 };
  counts.set(webhook.uid, counted);
  counted.count += 1;
  if (!counted.allowance.take(Date.now())) return;

  const { count } = counted;
  counted.count = 0;
  const size = request.body.length;
  // A slice, since a view would take its whole buffer along.
  const kept = size <= RECOVERABLE_BYTES ? { ...request, body: request.body.slice(), path } : null;
  try {
    const rejection = { ...diagnose(request, webhook, Date.now()), webhook: webhook.uid, size, request: kept, count };
    await withTimeout(RECORDING_MS, mailboxOf(env, agent).refuse(rejection));
  } catch (fault) {
    logFault(env, "recording a rejection", fault);
  }
}
