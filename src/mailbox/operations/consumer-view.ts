import { attemptFormatOf } from "../../contract/attempt-format";
import { isEndpointLocked } from "../../contract/secret-fields";
import { isSealed, readable, WRONG_KEY } from "../../contract/vault";
import { CONSUMER_SETTINGS, type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { iso, isoOrNull } from "../../protocol/time";
import { withoutKeys } from "../../protocol/url-keys";
import { CUSTOMER, OWNER, type Party } from "../access/allowances";
import { deliveringTo } from "../dispatch/dispatcher";
import { policyOf } from "../queue/retry";
import { asOwnerSet, type ConsumerRecord, type Endpoint } from "../storage/consumers";
import { overlapView } from "./secrets";
import type { Uses } from "./types";

export type ViewContext = Uses<"party" | "clock" | "backlog" | "jobTotals" | "health" | "faults" | "sockets">;

/** A consumer as the API shows it. */
export function consumerView(context: ViewContext, consumer: ConsumerRecord): Consumer {
  const { clock, backlog, jobTotals, health, sockets } = context;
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
    retrying: jobTotals.retryingOf(consumer),
    snoozed: jobTotals.snoozedOf(consumer),
    failed: backlog.failedOf(consumer),
    missed: backlog.missedOf(consumer),
    health: healthOf(context, consumer),
    retriesHeld: health.holdsRetries(consumer),
    ephemeral: consumer.ephemeral ?? false,
    subscribedUntil: isoOrNull(endpoint?.subscription?.expiresAt),
    sockets: open,
    ...CONSUMER_SETTINGS.view(asOwnerSet(consumer)),
    byModel: consumer.byModel ?? false,
    standby: consumer.standby ?? false,
    effectivePolicy: policyOf(consumer),
    url: endpoint ? urlFor(context.party, endpoint) : null,
    headerNames: Object.keys(endpoint?.headers ?? {}),
    ...ENDPOINT_SETTINGS.view(endpoint ?? { verify: false }),
    attemptFormat: endpoint && !endpoint.subscription ? attemptFormatOf(endpoint, consumer) : null,
    ...overlapView(endpoint, clock.now),
    createdAt: iso(createdAt),
  };
}

/** A customer sees the whole URL of its own endpoint. */
function urlFor(party: Party, { url }: Endpoint): string {
  return isSealed(url) ? readable(url) : party === OWNER || party === CUSTOMER ? url : withoutKeys(url);
}

function stateOf({ enabled, endpoint }: ConsumerRecord, sockets: number): Consumer["state"] {
  if (!enabled) return "disabled";
  if (!endpoint) return sockets > 0 ? "connected" : "pending";
  return endpoint.challenge ? "pending" : endpoint.verificationError ? "verification_failed" : "connected";
}

/** A consumer is also failing while a fault of the relay has paused it, or while its endpoint has failed the challenge. */
export function healthOf({ health, faults }: Uses<"health" | "faults">, consumer: ConsumerRecord): Consumer["health"] {
  const { lastStatusCode = null, lastSuccessAt, ...attempts } = health.of(consumer);
  const fault = faults.of(deliveringTo(consumer));
  const failingSince = attempts.failingSince ?? consumer.endpoint?.health.failingSince ?? fault?.at;
  const lastError =
    (fault && `A fault of the relay: ${fault.message}`) ??
    (isEndpointLocked(consumer.endpoint)
      ? `Nothing is sent, as its secret, headers or URL cannot be read: ${WRONG_KEY}`
      : undefined) ??
    consumer.endpoint?.verificationError ??
    attempts.lastError ??
    null;
  const status = failingSince !== undefined || lastError ? "failing" : lastSuccessAt === undefined ? "unknown" : "ok";
  return {
    status,
    failingSince: isoOrNull(failingSince),
    lastError,
    lastStatusCode,
    lastSuccessAt: isoOrNull(lastSuccessAt),
  };
}
