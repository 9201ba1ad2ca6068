import type { VNode } from "preact";
import { type WebhookCondition, webhookCondition } from "../../client/condition";
import { unknownConsumerDoubt } from "../../protocol/caveats";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { sentence } from "../format";
import { Badge, type Tone } from "../ui/layout";
import { Span } from "../ui/time";

const TONES: Record<WebhookCondition, Tone> = {
  receiving: "good",
  unconfirmed: "idle",
  awaiting_secret: "warn",
  rejecting: "bad",
  disabled: "idle",
};

export function WebhookState({ webhook }: { webhook: Webhook }): VNode {
  const condition = webhookCondition(webhook);
  return <Badge tone={TONES[condition]}>{sentence(condition)}</Badge>;
}

/** For a webhook whose latest real request was refused: when, and why. */
export function LastRejection({ webhook: { health, lastRejectedAt } }: { webhook: Webhook }): VNode | null {
  if (health.status !== "failing" || !lastRejectedAt) return null;
  return (
    <>
      Rejected <Span at={lastRejectedAt} /> ago{health.lastError && `: ${sentence(health.lastError).toLowerCase()}`}.
    </>
  );
}

/** Says so if the consumer that is to give the webhook's replies does not exist. */
export function doubtAboutReply({ reply }: Webhook, consumers: Consumer[]): string | null {
  return reply && !consumers.some(({ id }) => id === reply.consumer) ? unknownConsumerDoubt(reply.consumer) : null;
}
