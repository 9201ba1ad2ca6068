import type { VNode } from "preact";
import { type DeliveryCondition, deliveryCondition } from "../../client/condition";
import { safeLine } from "../../client/safe-text";
import { PUBLISHED, WAITS } from "../../protocol/limits";
import type { DeliveryProgress, DeliverySummary } from "../../protocol/schemas/deliveries";
import { sentence } from "../format";
import { route } from "../state/route";
import { Badge, type Tone } from "../ui/layout";

export const STATUS_TONES: Record<DeliveryCondition, Tone> = {
  pending: "warn",
  retrying: "bad",
  snoozed: "idle",
  delivered: "good",
  failed: "bad",
  skipped: "idle",
};

export function Status({ of }: { of: DeliveryProgress }): VNode {
  return <Badge tone={STATUS_TONES[deliveryCondition(of)]}>{statusText(of)}</Badge>;
}

/** Best-effort consumers give a delivery no status. One that only they have is `skipped`, though it was sent. */
export function isBestEffort({ status, consumers = [] }: DeliveryProgress): boolean {
  return status === "skipped" && consumers.length > 0 && !route.value.query.consumer;
}

export function statusText(progress: DeliveryProgress): string {
  return isBestEffort(progress) ? "Best effort" : sentence(deliveryCondition(progress));
}

export function typeOf({ eventType, test }: DeliverySummary): string {
  return (test ? "Test: " : "") + (eventType ? safeLine(eventType) : "No event type");
}

export function sourceOf({ webhook }: DeliverySummary): string {
  return webhook === PUBLISHED ? "Own event" : webhook === WAITS ? "A wait" : webhook;
}
