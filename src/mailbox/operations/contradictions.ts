// Settings that are each valid, and cannot hold together. They are refused, because one of them would do nothing, or harm.

import { isDeepStrictEqual } from "node:util";
import type { WebhookRecord } from "../../contract/webhook";
import { resolveBatch } from "../../protocol/batch";
import { invalid } from "../../protocol/errors";
import type { ConsumerSettings } from "../../protocol/schemas/consumers";
import type { WebhookInput } from "../../protocol/schemas/webhooks";
import { formatDuration } from "../../protocol/time";
import { longestGap } from "../queue/cron";
import type { ConsumerRecord, Consumers } from "../storage/consumers";

/** `given` are the settings that are being saved. A stored contradiction does not stop a change of something else. */
export function checkConsumerAgrees(
  { id, order, batch, maxAgeSeconds }: Pick<ConsumerRecord, "id" | "order" | "batch" | "maxAgeSeconds">,
  given: ConsumerSettings,
  webhooks: readonly WebhookRecord[],
): void {
  if (!batch) return;
  // A job has one order key, and a batch needs it for its own key.
  if (order && !isDeepStrictEqual(typeof order === "object" ? order.key : undefined, batch.key)) {
    const problem = "a batch's groups are in order by `batch.key`, so no other order can be set";
    throw invalid("order", `${problem}. Unset the order`);
  }
  const { quietMs, maxWaitMs } = resolveBatch(batch);
  if (given.batch && quietMs === 0 && batch.maxWaitMs) {
    const problem = "with a quiet time of 0 a group goes at once, and never waits";
    throw invalid("batch.quietMs", `${problem}. Leave the quiet time out, or the longest wait`);
  }
  if ((given.batch || given.maxAgeSeconds) && quietMs > 0 && maxAgeSeconds && maxAgeSeconds * 1000 <= maxWaitMs) {
    const problem = `a group may wait ${formatDuration(maxWaitMs)}, so its events would fail before they were sent`;
    throw invalid("maxAgeSeconds", `${problem}. Raise the maximum age, or shorten the batch's longest wait`);
  }
  if (
    (given.batch || given.maxAgeSeconds) &&
    batch.cron &&
    maxAgeSeconds &&
    maxAgeSeconds * 1000 <= longestGap(batch, Date.now())
  )
    throw invalid(
      "maxAgeSeconds",
      "is shorter than the time between two digests, so events would fail before they were sent. Raise it",
    );
  const waiting = given.batch && webhooks.find(({ reply }) => reply?.consumer === id);
  if (waiting) {
    const problem = `the senders of "${waiting.id}" wait for this consumer's replies, and a batch has no reply`;
    throw invalid("batch", `${problem}. First give that webhook another consumer`);
  }
}

export function checkWebhookAgrees({ reply }: WebhookInput, consumers: Consumers): void {
  if (reply && consumers.find(reply.consumer)?.batch)
    throw invalid(
      "reply.consumer",
      `"${reply.consumer}" takes batches, and a batch has no reply. Name another consumer`,
    );
}
