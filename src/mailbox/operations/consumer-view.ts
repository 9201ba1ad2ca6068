import { CONSUMER_SETTINGS, type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { iso, isoOrNull } from "../../protocol/time";
import { overlapping } from "../../providers";
import { policyOf } from "../queue/retry";
import type { ConsumerRecord } from "../storage/consumers";
import type { Uses } from "./types";

export type ViewContext = Uses<"clock" | "backlog" | "sockets">;

/** A consumer as the API shows it. */
export function consumerView({ clock, backlog, sockets }: ViewContext, consumer: ConsumerRecord): Consumer {
  const { id, key, enabled, endpoint, createdAt } = consumer;
  const open = sockets.of(key).length;
  return {
    id,
    kind: endpoint ? "http" : "socket",
    state: stateOf(consumer, open),
    enabled,
    autoDisabledReason: endpoint?.autoDisabledReason ?? null,
    verificationError: endpoint?.verificationError ?? null,
    pending: backlog.pendingOf(consumer),
    sockets: open,
    ...CONSUMER_SETTINGS.view(consumer),
    effectivePolicy: policyOf(consumer),
    url: endpoint?.url ?? null,
    headerNames: Object.keys(endpoint?.headers ?? {}),
    ...ENDPOINT_SETTINGS.view(endpoint ?? { verify: false }),
    previousSecretUntil: isoOrNull(overlapping(endpoint?.previous, clock.now)?.until),
    createdAt: iso(createdAt),
  };
}

function stateOf({ enabled, endpoint }: ConsumerRecord, sockets: number): Consumer["state"] {
  if (!enabled) return "disabled";
  if (!endpoint) return sockets > 0 ? "connected" : "pending";
  return endpoint.challenge ? "pending" : endpoint.verificationError ? "verification_failed" : "connected";
}
