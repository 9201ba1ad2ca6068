// One word for how a consumer, a webhook or a delivery is doing, so that every list and page gives the same.
import type { Consumer } from "../protocol/schemas/consumers";
import type { DeliveryProgress, DeliveryStatus } from "../protocol/schemas/deliveries";
import type { Webhook } from "../protocol/schemas/webhooks";

export type ConsumerCondition =
  "disabled" | "auto_disabled" | "verifying" | "verification_failed" | "failing" | "offline" | "untried" | "connected";

export type WebhookCondition = "disabled" | "awaiting_secret" | "rejecting" | "unconfirmed" | "receiving";

export type DeliveryCondition = DeliveryStatus | "retrying" | "snoozed";

export function consumerCondition({ kind, state, health, verify, autoDisabledReason }: Consumer): ConsumerCondition {
  if (state === "disabled") return autoDisabledReason ? "auto_disabled" : "disabled";
  if (state === "verification_failed") return state;
  if (state === "pending" && kind === "http") return "verifying";
  if (health.status === "failing") return "failing";
  if (state === "pending") return "offline";
  return kind === "http" && !verify && health.status === "unknown" ? "untried" : "connected";
}

export function webhookCondition({ enabled, awaitingSecret, health }: Webhook): WebhookCondition {
  if (!enabled) return "disabled";
  if (awaitingSecret) return "awaiting_secret";
  return health.status === "failing" ? "rejecting" : health.status === "ok" ? "receiving" : "unconfirmed";
}

export function deliveryCondition({
  status,
  retrying,
  snoozed,
}: Omit<DeliveryProgress, "consumers">): DeliveryCondition {
  if (status !== "pending") return status;
  return retrying ? "retrying" : snoozed ? "snoozed" : status;
}
