import type { VNode } from "preact";
import { type DeliveryCondition, deliveryCondition } from "../../client/condition";
import { safeLine } from "../../client/safe-text";
import { PUBLISHED, WAITS } from "../../protocol/limits";
import type { DeliveryProgress, DeliverySummary } from "../../protocol/schemas/deliveries";
import { sentence } from "../format";
import { Badge, type Tone } from "../ui/layout";

export const STATUS_TONES: Record<DeliveryCondition, Tone> = {
  pending: "warn",
  retrying: "bad",
  snoozed: "idle",
  delivered: "good",
  failed: "bad",
  skipped: "idle",
};

export function Status({ of }: { of: Omit<DeliveryProgress, "consumers"> }): VNode {
  const condition = deliveryCondition(of);
  return <Badge tone={STATUS_TONES[condition]}>{sentence(condition)}</Badge>;
}

export function typeOf({ eventType }: DeliverySummary): string {
  return eventType ? safeLine(eventType) : "No event type";
}

export function sourceOf({ webhook }: DeliverySummary): string {
  return webhook === PUBLISHED ? "Own event" : webhook === WAITS ? "A wait" : webhook;
}
