import type { Env } from "../../contract/env";
import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import { CONSUMER_SETTINGS, type ConsumerSettings } from "../../protocol/schemas/consumers";
import type { ConsumerRecord } from "../storage/consumers";
import { consumerView, type ViewContext } from "./consumer-view";
import { byCreation, changedFields, creationTime, patched, previousSecret } from "./editing";
import { ENDPOINT_FIELDS, restarted, secretFor, withEndpointSettings } from "./endpoint-settings";
import type { Operations, Uses } from "./types";

type Context = ViewContext &
  Uses<"env" | "consumers" | "timers" | "notices" | "endpoints" | "idle" | "recount" | "reorder" | "removal">;
type Draft = Omit<ConsumerRecord, "key" | "createdAt">;

export const consumerOperations: Operations<
  | "createConsumer"
  | "listConsumers"
  | "getConsumer"
  | "updateConsumer"
  | "deleteConsumer"
  | "rotateConsumer"
  | "retryConsumer",
  Context
> = {
  createConsumer(context, { id, kind, ...settings }) {
    const isEndpoint = kind ? kind === "http" : settings.url !== undefined;
    if (isEndpoint && settings.url === undefined) throw invalid("url", "is required for the kind `http`");
    const blank = { id, enabled: true, ...(isEndpoint && { endpoint: { url: "", secret: "", health: {} } }) };
    const draft = withSettings(blank, settings, context.env);
    const consumer = addConsumer(context, draft.endpoint ? { ...draft, endpoint: restarted(draft.endpoint) } : draft);
    const view = consumerView(context, consumer);
    return consumer.endpoint
      ? { ...view, secret: consumer.endpoint.secret, warning: unreadDefaultWarning(context) }
      : view;
  },

  listConsumers: (context, input) =>
    pageOf(context.consumers.live(), input, byCreation, (consumer) => consumerView(context, consumer)),

  getConsumer: (context, { id }) => consumerView(context, context.consumers.require(id)),

  updateConsumer(context, { id, dryRun, ...settings }) {
    const before = context.consumers.require(id);
    const consumer = withSettings(before, settings, context.env);
    const changed = [
      ...changedFields(before, consumer, ["enabled", ...CONSUMER_SETTINGS.names]),
      ...changedFields(before.endpoint ?? {}, consumer.endpoint ?? {}, ENDPOINT_FIELDS),
    ];
    const restart = callsForRestart(before, settings, changed);
    if (restart && consumer.endpoint) {
      const reason = consumer.enabled ? undefined : consumer.endpoint.autoDisabledReason;
      consumer.endpoint = patched(restarted(consumer.endpoint), { autoDisabledReason: reason });
    }
    if (consumer.endpoint && changed.includes("secret"))
      consumer.endpoint = patched(consumer.endpoint, { previous: null });
    if (!dryRun && (restart || changed.length > 0)) saveChange(context, before, consumer, changed, restart);
    return { ...consumerView(context, consumer), changed };
  },

  deleteConsumer({ consumers, removal }, { id }) {
    removal.start(consumers.require(id));
    return { id, deleted: true };
  },

  retryConsumer(context, { id }) {
    const consumer = context.consumers.require(id);
    retryNow(context, consumer);
    const paused = `The consumer is disabled, so its retries wait. Run: hookhold consumers enable ${id}`;
    return { ...consumerView(context, consumer), warning: consumer.enabled ? undefined : paused };
  },

  rotateConsumer(context, { id, secret: given, overlapSeconds }) {
    const { clock, consumers } = context;
    const { endpoint, ...rest } = consumers.require(id);
    if (!endpoint) throw invalid("id", `"${id}" is a socket consumer, and only an endpoint has a secret`);
    const secret = secretFor(endpoint, given);
    const previous =
      secret === endpoint.secret ? endpoint.previous : previousSecret(endpoint.secret, clock.now, overlapSeconds);
    return {
      ...consumerView(context, consumers.put({ ...rest, endpoint: { ...endpoint, secret, previous } })),
      secret,
    };
  },
};

export function addConsumer({ clock, consumers }: Uses<"clock" | "consumers">, draft: Draft): ConsumerRecord {
  if (consumers.find(draft.id)) throw taken("consumer", draft.id);
  if (consumers.live().length >= LIMITS.consumersPerAgent) throw tooMany("consumer", LIMITS.consumersPerAgent);
  return consumers.add({ createdAt: creationTime(clock.now, consumers.live()), ...draft });
}

function withSettings<T extends Draft>(before: T, settings: ConsumerSettings, env: Env): T {
  const consumer = { ...CONSUMER_SETTINGS.patched(before, settings), enabled: settings.enabled ?? before.enabled };
  if (!before.endpoint) {
    const stray = ENDPOINT_FIELDS.find((field) => settings[field] !== undefined && settings[field] !== null);
    if (stray) throw invalid(stray, "is only for the kind `http`");
    return consumer;
  }
  if (typeof settings.policy === "object" && (settings.policy?.timeoutMs ?? 0) > LIMITS.endpointTimeoutMs) {
    throw invalid("policy.timeoutMs", `may be at most ${LIMITS.endpointTimeoutMs} for an endpoint`);
  }
  return { ...consumer, endpoint: withEndpointSettings(before.endpoint, settings, env) };
}

/** A restart forgets the consumer's failures, sends its waiting retries at once, and challenges an endpoint again. */
function callsForRestart(
  { enabled, endpoint }: ConsumerRecord,
  settings: ConsumerSettings,
  changed: string[],
): boolean {
  if ((settings.enabled && !enabled) || changed.includes("url")) return true;
  const isUnverified = (endpoint?.verificationError ?? endpoint?.challenge) !== undefined;
  return isUnverified && (settings.enabled === true || changed.includes("verify") || changed.includes("headers"));
}

function saveChange(
  context: Context,
  before: ConsumerRecord,
  consumer: ConsumerRecord,
  changed: string[],
  restart: boolean,
): void {
  const { clock, consumers, health, timers, notices, endpoints, idle, recount, reorder } = context;
  consumers.put(consumer);
  timers.checkBy(consumer, clock.now);
  if (restart) retryNow(context, consumer);
  if (restart && consumer.enabled) notices.consumerReset(consumer);
  if (changed.includes("url")) health.set(consumer, {});
  if (changed.includes("order")) reorder.start(consumer);
  if (changed.includes("bestEffort")) recount.start(before, consumer);
  if (changed.includes("expiresAfterIdleSeconds")) idle.noteRead(consumer);
  if (changed.includes("ratePerSecond")) endpoints.resetPace(consumer);
}

function retryNow({ health, timers }: Context, consumer: ConsumerRecord): void {
  health.releaseRetries(consumer);
  timers.setRetriesNow(consumer, true);
}

function unreadDefaultWarning({ consumers, sockets }: Context): string | undefined {
  const consumer = consumers.find("default");
  if (!consumer || consumer.endpoint || consumer.bestEffort || sockets.of(consumer.key).length > 0) return undefined;
  return (
    'The consumer "default" also keeps every event until it is read, and nothing is reading it now. ' +
    "If you use only endpoints, remove it so that it cannot fill the mailbox: hookhold consumers delete default"
  );
}
