// Recording why a request was refused. The sender learns nothing of it; the owner does.

import { mailboxOf } from "../contract/stubs";
import { RECOVERABLE_BYTES, refusalAllowance } from "../mailbox/rejections";
import type { WebhookRecord } from "../mailbox/storage/records";
import { diagnose } from "../providers";
import type { Inbound } from "../providers/types";
import { logFault } from "../runtime/log";
import { within } from "../runtime/timeout";
import type { Bucket } from "../runtime/token-bucket";
import type { Sender } from "./repeats";

const MAX_WEBHOOKS: number = 1000;
const RECORDING_MS: number = 3000;

/** By webhook uid. Refusals beyond the allowance are only counted, and reported with the next one within it. */
const tallies: Map<string, { allowance: Bucket; count: number }> = new Map();

export async function recordRefusal(
  { env, agent }: Sender,
  webhook: WebhookRecord,
  request: Inbound,
  path: string,
): Promise<void> {
  const tally = tallies.get(webhook.uid) ?? { allowance: refusalAllowance(), count: 0 };
  tallies.set(webhook.uid, tally);
  if (tallies.size > MAX_WEBHOOKS) tallies.delete(tallies.keys().next().value as string);
  tally.count += 1;
  if (!tally.allowance.take(Date.now())) return;

  const { count } = tally;
  tally.count = 0;
  const size = request.body.length;
  // A slice, since a view would take its whole buffer along.
  const kept = size <= RECOVERABLE_BYTES ? { ...request, body: request.body.slice(), path } : null;
  try {
    const refusal = { ...diagnose(request, webhook, Date.now()), webhook: webhook.uid, size, request: kept, count };
    await within(RECORDING_MS, mailboxOf(env, agent).refuse(refusal));
  } catch (fault) {
    logFault(env, "recording a refusal", fault);
  }
}
