import { Buffer } from "node:buffer";
import { FOR_MODEL, TEST_HEADER } from "../../contract/arrival";
import { isWebhookLocked } from "../../contract/secret-fields";
import { isSealed, unreadable } from "../../contract/vault";
import { type WebhookRecord, webhookUrl } from "../../contract/webhook";
import { command, warningOf } from "../../protocol/advice";
import { doubtsAboutDedupe, unknownConsumerDoubt } from "../../protocol/caveats";
import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import { WEBHOOK_SETTINGS, type Webhook, type WebhookInput } from "../../protocol/schemas/webhooks";
import { iso, isoOrNull } from "../../protocol/time";
import { HIDDEN } from "../../protocol/url-keys";
import {
  cleanSecret,
  makeSecret,
  overlapping,
  providerInfo,
  resolveProvider,
  sample,
  withNewSecret,
  withoutOverlaps,
} from "../../providers";
import { randomId } from "../../runtime/random";
import { OWNER } from "../access/allowances";
import { signsTimestamp } from "../dispatch/sender-signature";
import type { Webhooks } from "../storage/settings";
import { checkWebhookAgrees } from "./contradictions";
import { byCreation, changedFields, creationTime, patched } from "./editing";
import { checkExpressions } from "./expressions";
import { overlapView, rotated } from "./secrets";
import {
  catchUpView,
  noteSaved,
  oneEndWarning,
  type SourceContext,
  sourceWarning,
  withCheckedSource,
} from "./source-settings";
import type { Operations, Uses } from "./types";
import { settingsWarning, type WarningContext } from "./webhook-warnings";

export type WebhookContext = WarningContext &
  SourceContext &
  Uses<
    | "origin"
    | "party"
    | "clock"
    | "agent"
    | "webhooks"
    | "webhookHealth"
    | "deletions"
    | "rejections"
    | "unindexed"
    | "deliveries"
  >;

const FIELDS: string[] = ["provider", "secret", "enabled", ...WEBHOOK_SETTINGS.names];
/** The settings that decide whether a request verifies. */
const PROOF: string[] = ["provider", "secret", "scheme"];
const NEW_URL =
  "This changes the webhook's URL, because the provider `none` has its key there. Give the sender the new URL.";

export const webhookOperations: Operations<
  | "createWebhook"
  | "listWebhooks"
  | "getWebhook"
  | "updateWebhook"
  | "deleteWebhook"
  | "rotateWebhook"
  | "endWebhookOverlap"
  | "signSample",
  WebhookContext
> = {
  createWebhook(context, { agent: _, id = randomId(26), dryRun, ...settings }) {
    const { clock, webhooks } = context;
    const others = webhooks.all();
    if (webhooks.get(id)) throw taken("webhook", id);
    if (others.length >= LIMITS.webhooksPerAgent) throw tooMany("webhook", LIMITS.webhooksPerAgent);
    checkWebhookAgrees(settings, context.consumers);
    const createdAt = creationTime(clock.now, others);
    const blank = { id, uid: randomId(12), revision: "", provider: "generic", secret: "", enabled: true, createdAt };
    const draft = withSecret(withSettings(context, blank, settings), settings.secret, clock.now);
    const webhook = dryRun ? draft : save(webhooks, draft);
    if (!dryRun) noteSaved(context, undefined, webhook, []);
    return {
      ...viewOf(context, webhook),
      secret: webhook.secret,
      warning: warningOf(settingsWarning(context, webhook, settings), sourceWarning(webhook, settings)),
    };
  },

  listWebhooks: (context, input) => pageOf(context.webhooks.all(), input, byCreation, (one) => viewOf(context, one)),

  getWebhook(context, { id }) {
    const webhook = context.webhooks.require(id);
    const shown = viewOf(context, webhook);
    const { reply } = webhook;
    const noReplies = reply && !context.consumers.find(reply.consumer) && unknownConsumerDoubt(reply.consumer);
    const view = { ...shown, warning: warningOf(...doubtsAboutDedupe(shown), noReplies) };
    if (!webhook.secretUnseen || context.party !== OWNER || isSealed(webhook.secret)) return view;
    context.webhooks.put({ ...webhook, secretUnseen: undefined });
    return { ...view, secret: webhook.secret };
  },

  updateWebhook(context, { agent: _, id, dryRun, ...settings }) {
    const { clock, webhooks, webhookHealth } = context;
    const before = webhooks.require(id);
    checkWebhookAgrees(settings, context.consumers);
    let webhook = withSettings(context, before, settings);
    const movesWithoutSecret = settings.secret === undefined && webhook.provider !== before.provider;
    if (settings.secret !== undefined) webhook = withSecret(webhook, settings.secret, clock.now);
    else if (movesWithoutSecret) webhook = withSecretOf(before, webhook, clock.now);
    if (webhook.secret !== before.secret)
      webhook = { ...webhook, ...withNewSecret(before, webhook.secret, clock.now, 0) };
    const changed = changedFields(before, webhook, FIELDS);
    if (!dryRun && (changed.length > 0 || webhook.standInFrom !== before.standInFrom)) save(webhooks, webhook);
    if (!dryRun && changed.some((field) => PROOF.includes(field))) webhookHealth.noteUnproven(webhook);
    if (!dryRun && changed.includes("dedupe")) webhookHealth.noteIdentified(webhook, true);
    if (!dryRun && changed.length > 0) noteSaved(context, before, webhook, changed);
    const view = viewOf(context, webhook);
    const movesUrl = view.url !== viewOf(context, before).url;
    const warning = warningOf(
      movesUrl && NEW_URL,
      movesWithoutSecret && secretWarning(before, webhook, view),
      settingsWarning(context, webhook, settings),
      sourceWarning(webhook, settings),
      changed.includes("secret") && oneEndWarning(webhook),
    );
    const isRandom = movesWithoutSecret && changed.includes("secret") && !view.awaitingSecret && !dryRun;
    return { ...view, changed, warning, secret: isRandom && !hasSecret(before) ? webhook.secret : undefined };
  },

  deleteWebhook(context, { id }) {
    const { webhooks, webhookHealth, consumers, deletions, rejections, gaps, sweeps, unindexed, deliveries } = context;
    const webhook = webhooks.require(id);
    webhooks.delete(webhook);
    webhookHealth.set(webhook, null);
    deletions.add("webhook", webhook);
    rejections.deleteAllOf(webhook);
    gaps.forget(webhook);
    sweeps.forget(webhook);
    // Its events' keys were made with its uid.
    if (deliveries.lastSeq > 0) unindexed.add(0, deliveries.lastSeq);
    const naming = consumers.live().filter(({ filter }) => filter?.webhooks?.includes(id));
    const warning = warningOf(
      ...naming.map((one) => `The filter of "${one.id}" still names the webhook "${id}".`),
      webhook.source &&
        (webhook.enabled || webhook.source.hookId) &&
        "It is still registered at its sender, which now gets 404. Remove it there.",
    );
    return { id, deleted: true, warning };
  },

  rotateWebhook(context, { id, secret, overlapSeconds }) {
    const { clock, webhooks, webhookHealth } = context;
    const before = webhooks.require(id);
    const next = withSecret(before, secret, clock.now);
    const webhook = withStandInTime({ ...next, ...rotated(before, next.secret, clock.now, overlapSeconds) }, clock.now);
    if (webhook.secret !== before.secret) webhookHealth.noteUnproven(webhook);
    const saved = save(webhooks, webhook);
    noteSaved(context, before, saved, ["secret"]);
    return { ...viewOf(context, saved), secret: webhook.secret, warning: oneEndWarning(webhook) };
  },

  endWebhookOverlap(context, { id }) {
    const { clock, webhooks, webhookHealth } = context;
    const before = webhooks.require(id);
    if (overlapping(before, clock.now).length === 0) return viewOf(context, before);
    webhookHealth.noteUnproven(before);
    const webhook = withStandInTime({ ...before, ...withoutOverlaps(before, clock.now) }, clock.now);
    return viewOf(context, save(webhooks, webhook));
  },

  signSample(context, { id, eventType, set, forModelOn, body, bodyEncoding, contentType }) {
    const webhook = context.webhooks.require(id);
    if (isSealed(webhook.secret)) throw unreadable("The webhook's secret");
    const view = viewOf(context, webhook);
    const bytes = body === undefined ? undefined : Buffer.from(body, bodyEncoding);
    const { provider, secret, scheme } = webhook;
    const { now } = context.clock;
    const request = sample({ provider, secret, scheme, url: view.url, now, eventType, set, body: bytes, contentType });
    return {
      ...request,
      headers: { ...request.headers, [TEST_HEADER]: forModelOn ? FOR_MODEL + forModelOn : "true" },
      body: Buffer.from(request.body).toString("base64"),
      warning: testEventWarning(view),
    };
  },
};

/** Stores the secret that a handshake brought. Only the first handshake may set it. */
export function takeSecret(webhooks: Webhooks, id: string, revision: string, secret: string): boolean {
  const webhook = webhooks.get(id);
  if (webhook?.revision !== revision || !webhook.awaitingSecret) return false;
  save(webhooks, { ...webhook, secret, awaitingSecret: undefined, secretUnseen: true });
  return true;
}

function save(webhooks: Webhooks, webhook: WebhookRecord): WebhookRecord {
  return webhooks.put({ ...webhook, revision: randomId(12) });
}

function withSettings(context: WebhookContext, before: WebhookRecord, settings: WebhookInput): WebhookRecord {
  checkExpressions(settings);
  const typed = {
    ...WEBHOOK_SETTINGS.patched(before, settings),
    provider: settings.provider === undefined ? before.provider : resolveProvider(settings.provider),
    enabled: settings.enabled ?? before.enabled,
  };
  const webhook = withCheckedSource(context, before, typed, settings);
  if (webhook.provider === "custom") {
    if (!webhook.scheme) throw invalid("scheme", "is required for the provider `custom`");
    return webhook;
  }
  if (settings.scheme) throw invalid("scheme", "is only for the provider `custom`");
  return WEBHOOK_SETTINGS.patched(webhook, { scheme: null });
}

/** Makes a random secret if none is given. Where the provider makes the secret, that one is only a stand-in. */
function withSecret(webhook: WebhookRecord, given: string | undefined, now: number): WebhookRecord {
  const { provider, scheme } = webhook;
  const awaited = given === undefined && providerInfo(provider)?.secretFrom;
  return patched(webhook, {
    secret: given === undefined ? makeSecret(provider, scheme) : cleanSecret(provider, given, scheme),
    awaitingSecret: awaited === "handshake" || null,
    standInFrom: awaited === "provider" ? now : null,
    secretUnseen: null,
  });
}

/** The key in the URL of the provider `none` is no secret that a sender signs with, and nor is a handshake's stand-in. */
function hasSecret({ provider, awaitingSecret }: WebhookRecord): boolean {
  return provider !== "none" && !awaitingSecret;
}

/** For a change of provider alone. The new one may need its secret in another form, so the one that stays is checked. */
function withSecretOf(before: WebhookRecord, moved: WebhookRecord, now: number): WebhookRecord {
  if (isSealed(before.secret)) throw unreadable("The webhook's secret");
  const webhook = withSecret(moved, hasSecret(before) ? before.secret : undefined, now);
  if (providerInfo(webhook.provider)?.secretFrom === "provider") webhook.standInFrom ??= before.standInFrom;
  return webhook;
}

function secretWarning(before: WebhookRecord, { provider }: WebhookRecord, view: Webhook): string | false {
  const sender = providerInfo(provider)?.name ?? provider;
  if (view.awaitingSecret) return `Its events are refused until it has the secret that ${sender} makes.`;
  if (provider === "none") return false;
  return hasSecret(before)
    ? `No secret was given, so it keeps the one that it has. Unless ${sender} signs with that one, every request gets 401.`
    : "It gets a random secret, and every request gets 401 until the sender has that too.";
}

/** A request that verifies during an overlap may be signed with an old secret, so it does not vouch for a stand-in. */
function withStandInTime(webhook: WebhookRecord, now: number): WebhookRecord {
  if (webhook.standInFrom === undefined) return webhook;
  return { ...webhook, standInFrom: Math.max(now, ...overlapping(webhook, now).map(({ until }) => until)) };
}

function testEventWarning({ id, awaitingSecret, health }: Webhook): string | undefined {
  const passes = "A test event passes with any secret, because the relay signs it.";
  if (awaitingSecret) return `${passes} Real events are refused until the webhook has its provider's secret.`;
  if (health.status !== "failing") return undefined;
  return `${passes} The latest real request was refused: see the rejections ${command(`webhooks rejections ${id}`)}.`;
}

export function viewOf(context: WebhookContext, webhook: WebhookRecord): Webhook {
  const { origin, party, clock, agent, webhookHealth, rejections } = context;
  const url = webhookUrl(origin, agent.get().id, webhook);
  const { id, provider, enabled, createdAt } = webhook;
  const { verifiedAt, rejectedAt, reason = null, unidentified = 0 } = webhookHealth.of(webhook);
  const status = webhookHealth.statusOf(webhook);
  return {
    id,
    // With no signature, the URL's last segment is all that a sender needs.
    url: provider === "none" && (party !== OWNER || isSealed(webhook.secret)) ? url.replace(/[^/]+$/, HIDDEN) : url,
    provider,
    enabled,
    ...WEBHOOK_SETTINGS.view(webhook),
    awaitingSecret: webhookHealth.awaitsSecret(webhook),
    health: {
      status,
      lastError: isWebhookLocked(webhook) ? "secret_unreadable" : status === "failing" ? reason : null,
    },
    unidentified,
    conflicts: rejections.conflictsOf(webhook),
    lastVerifiedAt: isoOrNull(verifiedAt),
    lastRejectedAt: isoOrNull(rejectedAt),
    signsTimestamp: signsTimestamp(webhook),
    ...overlapView(webhook, clock.now),
    ...catchUpView(context, webhook),
    createdAt: iso(createdAt),
  };
}
