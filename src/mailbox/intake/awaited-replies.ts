import { DEFAULT_REPLY_WAIT_MS } from "../../protocol/limits";
import type { Presence } from "../dispatch/presence";
import type { Replies } from "../queue/replies";
import type { Target } from "../queue/routing";
import type { Webhooks } from "../storage/settings";

/** Decides whether the sender of a new event waits for a handler's own answer. */
export class AwaitedReplies {
  constructor(private readonly deps: { webhooks: Webhooks; replies: Replies; presence: Presence }) {}

  /** The sender waits only if the webhook's consumer is about to get this event by itself. */
  expect(webhook: string, seq: number, targets: Target[]): true | undefined {
    const { webhooks, replies, presence } = this.deps;
    const { consumer: id, waitMs = DEFAULT_REPLY_WAIT_MS } = webhooks.get(webhook)?.reply ?? {};
    const consumer = targets.find((target) => target.consumer.id === id && !target.error)?.consumer;
    if (!consumer || consumer.batch || !presence.isOnline(consumer)) return undefined;
    replies.expect(consumer, seq, waitMs);
    return true;
  }
}
