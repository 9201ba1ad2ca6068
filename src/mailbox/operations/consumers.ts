import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import type { Consumer, ConsumerSettings } from "../../protocol/schemas/consumers";
import { CLOSE } from "../../protocol/socket";
import { iso, isoOrNull } from "../../protocol/time";
import { overlapping } from "../../providers";
import { lookAgainBy, policyOf } from "../jobs";
import { tellOwner } from "../notices";
import { startReordering } from "../reorder";
import { removeConsumerStep } from "../retention";
import type { ConsumerRecord } from "../storage/records";
import type { Store } from "../storage/store";
import { byCreation, changedFields, creationTime, patched, retiring } from "./editing";
import { ENDPOINT_FIELDS, secretFor, startedAfresh, withEndpointSettings } from "./endpoint-settings";
import type { Context, Operations } from "./types";

const FIELDS: string[] = ["enabled", "filter", "order", "policy", "maxAgeSeconds"];

type Draft = Omit<ConsumerRecord, "key" | "createdAt">;

export const consumerOperations: Operations<
  "createConsumer" | "listConsumers" | "getConsumer" | "updateConsumer" | "deleteConsumer" | "rotateConsumer"
> = {
  createConsumer(context, { id, kind, ...settings }) {
    const { store } = context;
    const isEndpoint = kind ? kind === "http" : settings.url !== undefined;
    if (isEndpoint && settings.url === undefined) throw invalid("url", "is required for the kind `http`");
    const blank = { id, enabled: true, ...(isEndpoint && { endpoint: { url: "", secret: "", health: {} } }) };
    const draft = withSettings(store, blank, settings);
    const consumer = addConsumer(store, draft.endpoint ? { ...draft, endpoint: startedAfresh(draft.endpoint) } : draft);
    if (!consumer.endpoint) return viewOf(context, consumer);
    return { ...viewOf(context, consumer), secret: consumer.endpoint.secret, warning: unreadDefaultWarning(context) };
  },

  listConsumers: (context, input) =>
    pageOf(context.store.liveConsumers(), input, byCreation, (one) => viewOf(context, one)),

  getConsumer: (context, { id }) => viewOf(context, context.store.consumer(id)),

  updateConsumer(context, { id, dryRun, ...settings }) {
    const { store } = context;
    const before = store.consumer(id);
    const consumer = withSettings(store, before, settings);
    const changed = [
      ...changedFields(before, consumer, FIELDS),
      ...changedFields(before.endpoint ?? {}, consumer.endpoint ?? {}, [...ENDPOINT_FIELDS]),
    ];
    const unverified = before.endpoint?.verificationError ?? before.endpoint?.challenge;
    const afresh =
      (consumer.enabled && !before.enabled) ||
      changed.includes("url") ||
      (unverified !== undefined &&
        (settings.enabled === true || changed.includes("verify") || changed.includes("headers")));
    if (afresh && consumer.endpoint) {
      const reason = consumer.enabled ? undefined : consumer.endpoint.autoDisabledReason;
      consumer.endpoint = patched(startedAfresh(consumer.endpoint), { autoDisabledReason: reason });
    }
    if (consumer.endpoint && changed.includes("secret"))
      consumer.endpoint = patched(consumer.endpoint, { previous: null });
    if (!dryRun && (afresh || changed.length > 0)) {
      store.consumers.put(consumer);
      lookAgainBy(store, consumer, store.now);
      if (afresh) Object.assign(store.progress(consumer), { hurry: true, hanging: undefined });
      if (afresh && consumer.enabled) tellOwner.troubleOver(store, consumer);
      if (changed.includes("order")) startReordering(store, consumer);
      if (changed.includes("ratePerSecond")) store.progress(consumer).pacedUntil = 0;
    }
    return { ...viewOf(context, consumer), changed };
  },

  deleteConsumer({ store, sockets }, { id }) {
    const consumer = store.consumers.put({ ...store.consumer(id), deleted: true });
    for (const peer of sockets.of(consumer.key)) sockets.close(peer, CLOSE.gone, "The consumer was deleted");
    tellOwner.troubleOver(store, consumer);
    tellOwner.backlogCleared(store, consumer);
    removeConsumerStep(store, consumer);
    return { id, deleted: true };
  },

  rotateConsumer(context, { id, secret: given, overlapSeconds }) {
    const { store } = context;
    const { endpoint, ...rest } = store.consumer(id);
    if (!endpoint) throw invalid("id", `"${id}" is a socket consumer, and only an endpoint has a secret`);
    const secret = secretFor(endpoint, given);
    const previous = secret === endpoint.secret ? endpoint.previous : retiring(store, endpoint.secret, overlapSeconds);
    return {
      ...viewOf(context, store.consumers.put({ ...rest, endpoint: { ...endpoint, secret, previous } })),
      secret,
    };
  },
};

export function addConsumer(store: Store, draft: Draft): ConsumerRecord {
  const others = store.liveConsumers();
  if (others.some(({ id }) => id === draft.id)) throw taken("consumer", draft.id);
  if (others.length >= LIMITS.consumersPerAgent) throw tooMany("consumer", LIMITS.consumersPerAgent);
  store.tally.lastConsumerKey += 1;
  return store.consumers.put({ createdAt: creationTime(store, others), ...draft, key: store.tally.lastConsumerKey });
}

function withSettings<T extends Draft>(store: Store, before: T, settings: ConsumerSettings): T {
  const { enabled, filter, order, policy, maxAgeSeconds } = settings;
  const consumer = patched<Draft>(before, {
    enabled,
    filter,
    order: order === "none" ? null : order,
    policy: policy === "standard" ? null : policy,
    maxAgeSeconds,
  }) as T;
  if (!before.endpoint) {
    const stray = ENDPOINT_FIELDS.find((field) => settings[field] !== undefined && settings[field] !== null);
    if (stray) throw invalid(stray, "is only for the kind `http`");
    return consumer;
  }
  if (typeof policy === "object" && (policy?.timeoutMs ?? 0) > LIMITS.endpointTimeoutMs) {
    throw invalid("policy.timeoutMs", `may be at most ${LIMITS.endpointTimeoutMs} for an endpoint`);
  }
  return { ...consumer, endpoint: withEndpointSettings(before.endpoint, settings, store.env) };
}

function unreadDefaultWarning({ store, sockets }: Context): string | undefined {
  const unread = store
    .liveConsumers()
    .find(({ id, key, endpoint }) => id === "default" && !endpoint && sockets.of(key).length === 0);
  if (!unread) return undefined;
  return (
    'The consumer "default" also keeps every event until it is read, and nothing is reading it now. ' +
    "If you use only endpoints, remove it so that it cannot fill the mailbox: hookhold consumers delete default"
  );
}

function stateOf({ enabled, endpoint }: ConsumerRecord, sockets: number): Consumer["state"] {
  if (!enabled) return "disabled";
  if (!endpoint) return sockets > 0 ? "connected" : "pending";
  return endpoint.challenge ? "pending" : endpoint.verificationError ? "verification_failed" : "connected";
}

function viewOf({ store, sockets }: Context, consumer: ConsumerRecord): Consumer {
  const { id, key, enabled, endpoint, filter, order, policy, maxAgeSeconds, createdAt } = consumer;
  const open = sockets.of(key).length;
  return {
    id,
    kind: endpoint ? "http" : "socket",
    state: stateOf(consumer, open),
    enabled,
    autoDisabledReason: endpoint?.autoDisabledReason ?? null,
    verificationError: endpoint?.verificationError ?? null,
    pending: store.progress(consumer).pending,
    sockets: open,
    filter: filter ?? null,
    order: order ?? "none",
    policy: policy ?? "standard",
    effectivePolicy: policyOf(consumer),
    maxAgeSeconds: maxAgeSeconds ?? null,
    url: endpoint?.url ?? null,
    headerNames: Object.keys(endpoint?.headers ?? {}),
    signing: endpoint?.signing ?? null,
    verify: endpoint !== undefined && endpoint.verify !== false,
    maxConcurrency: endpoint?.maxConcurrency ?? null,
    ratePerSecond: endpoint?.ratePerSecond ?? null,
    previousSecretUntil: isoOrNull(overlapping(endpoint?.previous, store.now)?.until),
    createdAt: iso(createdAt),
  };
}
