import type { WithDefaults } from "../../contract/mailbox";
import { command, warningOf } from "../../protocol/advice";
import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import { CONSUMER_SETTINGS, type ConsumerSettings, type EndpointDefaults } from "../../protocol/schemas/consumers";
import { withNewSecret, withoutOverlaps } from "../../providers";
import { CUSTOMER, checkPlace, chooserOf, OWNER, type Party } from "../access/allowances";
import { isInPortal } from "../access/share";
import { asOwnerSet, type ConsumerRecord, type Endpoint, makerOf } from "../storage/consumers";
import { consumerView, type ViewContext } from "./consumer-view";
import { overlapWarning, settingsWarning, stalledWarning, type WarningContext } from "./consumer-warnings";
import { checkConsumerAgrees } from "./contradictions";
import { byCreation, changedFields, creationTime, patched } from "./editing";
import { withDefaults } from "./endpoint-defaults";
import { ENDPOINT_FIELDS, restarted, secretFor, withEndpointSettings } from "./endpoint-settings";
import { checkExpressions } from "./expressions";
import { asCustomers, onlyPublished, portalWarning, withUrlChooser } from "./portal-endpoints";
import { rotated } from "./secrets";
import type { Operations, Uses } from "./types";

type Context = ViewContext &
  WarningContext &
  Uses<
    | "env"
    | "signals"
    | "timers"
    | "notices"
    | "endpoints"
    | "idle"
    | "recount"
    | "reorder"
    | "removal"
    | "noticeSender"
    | "allowances"
    | "party"
    | "revocation"
  >;
export type Draft = Omit<ConsumerRecord, "key" | "createdAt">;

/** A change of one of these may be what mends an endpoint, so its retries do not wait out their delays. */
const REQUEST_SETTINGS: string[] = [
  "headers",
  "signing",
  "secret",
  "forwardedHeaders",
  "headerPrefix",
  "renamedHeaders",
  "userAgent",
  "envelope",
  "idFrom",
];

/** A change of one of these may be what lets an endpoint pass its challenge. */
const CHALLENGE_SETTINGS: string[] = ["verify", "headers", "headerPrefix", "renamedHeaders", "userAgent"];

/** A copy has these from its original, so it ends when one changes. */
const COPIED_SETTINGS: string[] = ["filter", "transform", "policy"];

export const consumerOperations: Operations<
  | "createConsumer"
  | "listConsumers"
  | "getConsumer"
  | "updateConsumer"
  | "deleteConsumer"
  | "rotateConsumer"
  | "endConsumerOverlap"
  | "retryConsumer",
  Context
> = {
  createConsumer(context, input) {
    const { id, kind, byModel, dryRun, defaults, ...settings } = input as typeof input & WithDefaults;
    const isEndpoint = kind ? kind === "http" : settings.url !== undefined;
    if (isEndpoint && settings.url === undefined) throw invalid("url", "is required for the kind `http`");
    const blank = {
      id,
      enabled: true,
      ...(byModel && { byModel }),
      ...(isEndpoint && { endpoint: { url: "", secret: "", health: {} } }),
    };
    const draft = withSettings(blank, settings, context, defaults);
    const ready = draft.endpoint ? { ...draft, endpoint: restarted(draft.endpoint) } : draft;
    if (context.consumers.find(id)) throw taken("consumer", id);
    if (id === "default" && context.party !== OWNER) throw invalid("id", '"default" is reserved. Choose another');
    checkRoomFor(context, ready);
    if (!dryRun) context.allowances.spendRequests(context.party);
    // No consumer has the key 0, so a dry run's counts are all zero.
    const consumer = dryRun ? { ...ready, key: 0, createdAt: context.clock.now } : addConsumer(context, ready);
    const warning = settingsWarning(context, consumer, null);
    // A copy of `default` may have been made while there was none.
    if (!dryRun) context.removal.removeCopiesOf(consumer);
    return { ...consumerView(context, consumer), secret: dryRun ? undefined : consumer.endpoint?.secret, warning };
  },

  listConsumers: (context, input) =>
    pageOf(context.share.consumers(), input, byCreation, (consumer) => consumerView(context, consumer)),

  getConsumer(context, { id }) {
    const consumer = context.share.requireConsumer(id);
    return { ...consumerView(context, consumer), warning: portalWarning(consumer, consumer) };
  },

  updateConsumer(context, { id, dryRun, ...settings }) {
    const stored = context.share.requireConsumer(id);
    const before = asOwnerSet(stored);
    const edited = withSettings(before, settings, context);
    const consumer =
      stored.standby && !edited.bestEffort ? { ...edited, standby: stored.standby, bestEffort: true } : edited;
    const changed = [
      ...changedFields(before, edited, ["enabled", ...CONSUMER_SETTINGS.names]),
      ...changedFields(before.endpoint ?? {}, consumer.endpoint ?? {}, ENDPOINT_FIELDS),
    ];
    const restart = callsForRestart(before, settings, changed);
    if (restart && consumer.endpoint) {
      const reason = consumer.enabled ? undefined : consumer.endpoint.autoDisabledReason;
      consumer.endpoint = patched(restarted(consumer.endpoint), { autoDisabledReason: reason });
    }
    if (before.endpoint && consumer.endpoint && changed.includes("secret")) {
      const secrets = withNewSecret(before.endpoint, consumer.endpoint.secret, context.clock.now, 0);
      consumer.endpoint = { ...consumer.endpoint, ...secrets };
    }
    if (changed.includes("portal")) checkRoomFor(context, consumer);
    const warning = warningOf(settingsWarning(context, consumer, changed), portalWarning(before, consumer));
    if (dryRun || !(restart || changed.length > 0)) return { ...consumerView(context, consumer), changed, warning };

    const retries = restart || changed.some((name) => REQUEST_SETTINGS.includes(name));
    if (retries) context.allowances.spendRequests(context.party);
    saveChange(context, stored, consumer, changed, restart);
    if (retries) retryNow(context, consumer);
    const view = consumerView(context, consumer);
    const keptTimes = `Retries that are waiting keep their times. You can send them now ${command(`consumers retry ${id}`)}.`;
    const keepsTimes = changed.includes("policy") && !retries && view.retrying > 0;
    return { ...view, changed, warning: warningOf(warning, keepsTimes && keptTimes) };
  },

  deleteConsumer({ share, webhooks, removal, revocation, noticeSender }, { id }) {
    const consumer = share.requireConsumer(id);
    if (consumer.endpoint?.notifyEmail) noticeSender.setError("contact", undefined);
    const bound = revocation.boundTo(id).map((token) => token.name ?? token.id);
    removal.start(consumer);
    const unbound = `These tokens were bound to it, and will not open another consumer with its id: ${bound.join(", ")}.`;
    const served = webhooks.all().filter(({ reply }) => reply?.consumer === id);
    const unanswered = served.map(
      (one) => `It gave the replies of the webhook "${one.id}", whose senders now get none.`,
    );
    return { id, deleted: true, warning: warningOf(bound.length > 0 && unbound, ...unanswered) };
  },

  retryConsumer(context, { id }) {
    const consumer = context.share.requireConsumer(id);
    context.allowances.spendRequests(context.party);
    retryNow(context, consumer);
    return { ...consumerView(context, consumer), warning: stalledWarning([consumer]) };
  },

  rotateConsumer(context, { id, secret: given, overlapSeconds }) {
    const { clock, consumers } = context;
    const { endpoint, ...rest } = requireEndpoint(context, id);
    const secrets = rotated(endpoint, secretFor(endpoint, given), clock.now, overlapSeconds);
    const consumer = consumers.put({ ...rest, endpoint: { ...endpoint, ...secrets } });
    const warning = overlapSeconds > 0 ? overlapWarning(endpoint) : undefined;
    return { ...consumerView(context, consumer), secret: secrets.secret, warning };
  },

  endConsumerOverlap(context, { id }) {
    const { endpoint, ...rest } = requireEndpoint(context, id);
    const secrets = withoutOverlaps(endpoint, context.clock.now);
    return consumerView(context, context.consumers.put({ ...rest, endpoint: { ...endpoint, ...secrets } }));
  },
};

function requireEndpoint({ share }: Context, id: string): ConsumerRecord & { endpoint: Endpoint } {
  const { endpoint, ...rest } = share.requireConsumer(id);
  if (!endpoint) throw invalid("id", `"${id}" is a socket consumer, and only an endpoint has a secret`);
  return { ...rest, endpoint };
}

export function addConsumer(
  { clock, consumers, signals }: Uses<"clock" | "consumers" | "signals">,
  draft: Draft,
): ConsumerRecord {
  if (consumers.find(draft.id)) throw taken("consumer", draft.id);
  signals.topicChanged.emit("consumers");
  return consumers.add({ createdAt: creationTime(clock.now, consumers.all()), ...draft });
}

/** The owner, its customer and each narrow token have places of their own, so none can use up another's. */
export function checkRoomFor(context: Uses<"consumers" | "allowances" | "party">, draft: Draft): void {
  const { consumers, allowances, party } = context;
  const count = (test: (consumer: ConsumerRecord) => boolean): number =>
    consumers.live().filter((one) => one.id !== draft.id && test(one)).length;
  const partyOf = (consumer: Draft): Party => (isInPortal(consumer) ? CUSTOMER : allowances.partyOf(makerOf(consumer)));
  const own = partyOf(draft);
  if (own === CUSTOMER) checkPlace("portal endpoint", party, count(isInPortal));
  else if (draft.ephemeral)
    checkPlace(
      "ephemeral consumer",
      own,
      count((one) => one.ephemeral === true && partyOf(one) === own),
    );

  if (own === OWNER && count((one) => partyOf(one) === OWNER) >= LIMITS.consumersPerAgent)
    throw tooMany("consumer", LIMITS.consumersPerAgent);
  const isNarrow = (consumer: Draft): boolean => ![OWNER, CUSTOMER].includes(partyOf(consumer));
  if (isNarrow(draft) && count(isNarrow) >= LIMITS.narrowConsumersPerAgent)
    throw tooMany("ephemeral consumer", LIMITS.narrowConsumersPerAgent);
}

/** `relayDefaults` are given for a new endpoint of published events. */
function withSettings<T extends Draft>(
  before: T,
  given: ConsumerSettings,
  { env, share, party, webhooks }: Context,
  relayDefaults?: EndpointDefaults,
): T {
  const { settings: filled, defaults } = withDefaults(given, before.endpoint?.defaults, relayDefaults);
  const settings = share.isPortal ? asCustomers(before, filled) : filled;
  const consumer = { ...CONSUMER_SETTINGS.patched(before, settings), enabled: settings.enabled ?? before.enabled };
  checkExpressions(settings);
  checkConsumerAgrees(consumer, settings, share.isWhole ? webhooks.all() : []);
  if (!before.endpoint) {
    const stray = ENDPOINT_FIELDS.find((field) => settings[field] !== undefined && settings[field] !== null);
    if (stray) throw invalid(stray, "is only for the kind `http`");
    return consumer;
  }
  if (typeof settings.policy === "object" && (settings.policy?.timeoutMs ?? 0) > LIMITS.endpointTimeoutMs) {
    throw invalid("policy.timeoutMs", `may be at most ${LIMITS.endpointTimeoutMs} for an endpoint`);
  }
  const edited = withEndpointSettings(patched(before.endpoint, { defaults }), settings, env, chooserOf(party));
  const endpoint = withUrlChooser(before.endpoint, edited, settings, party !== OWNER);
  return { ...consumer, endpoint, ...(endpoint.portal && { filter: onlyPublished(consumer.filter) }) };
}

/** A restart forgets the consumer's failures, sends its waiting retries at once, and challenges an endpoint again. */
function callsForRestart(
  { enabled, endpoint }: ConsumerRecord,
  settings: ConsumerSettings,
  changed: string[],
): boolean {
  if ((settings.enabled && !enabled) || changed.includes("url")) return true;
  if (changed.includes("verify") && settings.verify !== false) return true;
  const isUnverified = (endpoint?.verificationError ?? endpoint?.challenge) !== undefined;
  return isUnverified && (settings.enabled === true || changed.some((name) => CHALLENGE_SETTINGS.includes(name)));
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
  if (restart && consumer.enabled) notices.consumerReset(consumer);
  if (changed.includes("url")) health.set(consumer, {});
  if (changed.includes("order") || changed.includes("batch")) reorder.start(consumer, before);
  if (changed.includes("bestEffort")) recount.start(before, consumer);
  if (changed.includes("bestEffort")) context.signals.topicChanged.emit("consumers");
  if (changed.includes("expiresAfterIdleSeconds")) idle.noteRead(consumer);
  if (changed.includes("notifyEmail") || restart) context.noticeSender.setError("contact", undefined);
  if (changed.includes("ratePerSecond")) endpoints.resetPace(consumer);
  if (changed.some((name) => COPIED_SETTINGS.includes(name))) context.removal.removeCopiesOf(consumer);
}

export function retryNow({ health, timers }: Uses<"health" | "timers">, consumer: ConsumerRecord): void {
  health.releaseRetries(consumer);
  timers.setRetriesNow(consumer, true);
}
