import { Buffer } from "node:buffer";
import { type WebhookRecord, webhookUrl } from "../../contract/webhook";
import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { pageOf } from "../../protocol/paging";
import { WEBHOOK_SETTINGS, type Webhook, type WebhookInput } from "../../protocol/schemas/webhooks";
import { iso, isoOrNull } from "../../protocol/time";
import { cleanSecret, makeSecret, overlapping, providerInfo, resolveProvider, sample } from "../../providers";
import { randomId } from "../../runtime/random";
import type { Webhooks } from "../storage/settings";
import { byCreation, changedFields, creationTime, patched, previousSecret } from "./editing";
import type { Operations, Uses } from "./types";

type Context = Uses<"origin" | "clock" | "agent" | "webhooks" | "rejections">;

const FIELDS: string[] = ["provider", "secret", "enabled", ...WEBHOOK_SETTINGS.names];

export const webhookOperations: Operations<
  "createWebhook" | "listWebhooks" | "getWebhook" | "updateWebhook" | "deleteWebhook" | "rotateWebhook" | "signSample",
  Context
> = {
  createWebhook(context, { agent: _, id = randomId(26), ...settings }) {
    const { clock, webhooks } = context;
    const others = webhooks.all();
    if (webhooks.get(id)) throw taken("webhook", id);
    if (others.length >= LIMITS.webhooksPerAgent) throw tooMany("webhook", LIMITS.webhooksPerAgent);
    const createdAt = creationTime(clock.now, others);
    const blank = { id, uid: randomId(12), revision: "", provider: "generic", secret: "", enabled: true, createdAt };
    const webhook = save(webhooks, withSecret(withSettings(blank, settings), settings.secret));
    return { ...viewOf(context, webhook), secret: webhook.secret };
  },

  listWebhooks: (context, input) => pageOf(context.webhooks.all(), input, byCreation, (one) => viewOf(context, one)),

  getWebhook(context, { id }) {
    const webhook = context.webhooks.require(id);
    if (!webhook.secretUnseen) return viewOf(context, webhook);
    context.webhooks.put({ ...webhook, secretUnseen: undefined });
    return { ...viewOf(context, webhook), secret: webhook.secret };
  },

  updateWebhook(context, { agent: _, id, dryRun, ...settings }) {
    const { clock, webhooks } = context;
    const before = webhooks.require(id);
    let webhook = withSettings(before, settings);
    // Another provider may need its secret in another form, so the one that stays is checked too.
    if (settings.secret !== undefined) webhook = withSecret(webhook, settings.secret);
    else if (webhook.provider !== before.provider)
      webhook = withSecret(webhook, before.awaitingSecret ? undefined : before.secret);
    if (webhook.secret !== before.secret) webhook.previous = previousSecret(before.secret, clock.now, 0);
    const changed = changedFields(before, webhook, FIELDS);
    if (changed.length > 0 && !dryRun) save(webhooks, webhook);
    return { ...viewOf(context, webhook), changed };
  },

  deleteWebhook({ webhooks, rejections }, { id }) {
    const webhook = webhooks.require(id);
    webhooks.delete(webhook);
    rejections.deleteAllOf(webhook);
    return { id, deleted: true };
  },

  rotateWebhook(context, { id, secret, overlapSeconds }) {
    const before = context.webhooks.require(id);
    const webhook = withSecret(before, secret);
    // A call that is made twice must not end the overlap that the first began.
    if (webhook.secret !== before.secret)
      webhook.previous = previousSecret(before.secret, context.clock.now, overlapSeconds);
    return { ...viewOf(context, save(context.webhooks, webhook)), secret: webhook.secret };
  },

  signSample({ origin, clock, agent, webhooks }, { id, eventType, body, bodyEncoding, contentType }) {
    const webhook = webhooks.require(id);
    const url = webhookUrl(origin, agent.get().id, webhook);
    const bytes = body === undefined ? undefined : Buffer.from(body, bodyEncoding);
    const { provider, secret, scheme } = webhook;
    const request = sample({ provider, secret, scheme, url, now: clock.now, eventType, body: bytes, contentType });
    return { ...request, body: Buffer.from(request.body).toString("base64") };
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

function withSettings(before: WebhookRecord, settings: WebhookInput): WebhookRecord {
  const webhook = {
    ...WEBHOOK_SETTINGS.patched(before, settings),
    provider: settings.provider === undefined ? before.provider : resolveProvider(settings.provider),
    enabled: settings.enabled ?? before.enabled,
  };
  if (webhook.provider === "custom") {
    if (!webhook.scheme) throw invalid("scheme", "is required for the provider `custom`");
    return webhook;
  }
  if (settings.scheme) throw invalid("scheme", "is only for the provider `custom`");
  return WEBHOOK_SETTINGS.patched(webhook, { scheme: null });
}

/** Makes a random secret if none is given. A provider that hands over its own secret replaces that one later. */
function withSecret(webhook: WebhookRecord, given: string | undefined): WebhookRecord {
  const { provider, scheme } = webhook;
  return patched(webhook, {
    secret: given === undefined ? makeSecret(provider, scheme) : cleanSecret(provider, given, scheme),
    awaitingSecret: (given === undefined && providerInfo(provider)?.secretFrom === "handshake") || null,
    secretUnseen: null,
  });
}

function viewOf({ origin, clock, agent }: Context, webhook: WebhookRecord): Webhook {
  const { id, provider, enabled, awaitingSecret, previous, createdAt } = webhook;
  return {
    id,
    url: webhookUrl(origin, agent.get().id, webhook),
    provider,
    enabled,
    ...WEBHOOK_SETTINGS.view(webhook),
    awaitingSecret: awaitingSecret ?? false,
    previousSecretUntil: isoOrNull(overlapping(previous, clock.now)?.until),
    createdAt: iso(createdAt),
  };
}
