import { Buffer } from "node:buffer";
import { webhookUrl } from "../../contract/webhook";
import { invalid, taken, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import type { Checked } from "../../protocol/operations";
import { pageOf } from "../../protocol/paging";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { iso, isoOrNull } from "../../protocol/time";
import { cleanSecret, makeSecret, overlapping, providerInfo, resolveProvider, sample } from "../../providers";
import { randomId } from "../../runtime/random";
import { dropRejections } from "../rejections";
import type { WebhookRecord } from "../storage/records";
import type { Store } from "../storage/store";
import { byCreation, changedFields, creationTime, patched, retiring } from "./editing";
import type { Context, Operations } from "./types";

const FIELDS: string[] = ["provider", "secret", "enabled", "dedupe", "toleranceSeconds", "verifyToken", "scheme"];

type Settings = Omit<Checked<"createWebhook">, "agent" | "id">;

export const webhookOperations: Operations<
  "createWebhook" | "listWebhooks" | "getWebhook" | "updateWebhook" | "deleteWebhook" | "rotateWebhook" | "signSample"
> = {
  createWebhook(context, { agent: _, id = randomId(26), ...settings }) {
    const { store } = context;
    const others = store.webhooks.all();
    if (store.webhooks.get(id)) throw taken("webhook", id);
    if (others.length >= LIMITS.webhooksPerAgent) throw tooMany("webhook", LIMITS.webhooksPerAgent);
    const createdAt = creationTime(store, others);
    const blank = { id, uid: randomId(12), revision: "", provider: "generic", secret: "", enabled: true, createdAt };
    const webhook = save(store, withSecret(withSettings(blank, settings), settings.secret));
    return { ...viewOf(context, webhook), secret: webhook.secret };
  },

  listWebhooks: (context, input) =>
    pageOf(context.store.webhooks.all(), input, byCreation, (one) => viewOf(context, one)),

  getWebhook(context, { id }) {
    const webhook = context.store.webhook(id);
    if (!webhook.secretUnseen) return viewOf(context, webhook);
    context.store.webhooks.put({ ...webhook, secretUnseen: undefined });
    return { ...viewOf(context, webhook), secret: webhook.secret };
  },

  updateWebhook(context, { agent: _, id, dryRun, ...settings }) {
    const { store } = context;
    const before = store.webhook(id);
    let webhook = withSettings(before, settings);
    // Another provider may need its secret in another form, so the one that stays is checked too.
    if (settings.secret !== undefined) webhook = withSecret(webhook, settings.secret);
    else if (webhook.provider !== before.provider)
      webhook = withSecret(webhook, before.awaitingSecret ? undefined : before.secret);
    if (webhook.secret !== before.secret) webhook.previous = retiring(store, before.secret, 0);
    const changed = changedFields(before, webhook, FIELDS);
    if (changed.length > 0 && !dryRun) save(store, webhook);
    return { ...viewOf(context, webhook), changed };
  },

  deleteWebhook({ store }, { id }) {
    const webhook = store.webhook(id);
    store.webhooks.delete(webhook);
    dropRejections(store, "webhook = ?", webhook.uid);
    return { id, deleted: true };
  },

  rotateWebhook(context, { id, secret, overlapSeconds }) {
    const before = context.store.webhook(id);
    const webhook = withSecret(before, secret);
    // A call that is made twice must not end the overlap that the first began.
    if (webhook.secret !== before.secret) webhook.previous = retiring(context.store, before.secret, overlapSeconds);
    return { ...viewOf(context, save(context.store, webhook)), secret: webhook.secret };
  },

  signSample({ store, origin }, { id, eventType, body, bodyEncoding, contentType }) {
    const webhook = store.webhook(id);
    const url = webhookUrl(origin, store.agent.id, webhook);
    const bytes = body === undefined ? undefined : Buffer.from(body, bodyEncoding);
    const { provider, secret, scheme } = webhook;
    const request = sample({ provider, secret, scheme, url, now: store.now, eventType, body: bytes, contentType });
    return { ...request, body: Buffer.from(request.body).toString("base64") };
  },
};

/** Takes the key that a handshake brought, once. */
export function takeSecret(store: Store, id: string, revision: string, secret: string): boolean {
  const webhook = store.webhooks.get(id);
  if (webhook?.revision !== revision || !webhook.awaitingSecret) return false;
  save(store, { ...webhook, secret, awaitingSecret: undefined, secretUnseen: true });
  return true;
}

function save(store: Store, webhook: WebhookRecord): WebhookRecord {
  return store.webhooks.put({ ...webhook, revision: randomId(12) });
}

function withSettings(before: WebhookRecord, { secret: _, provider, ...settings }: Settings): WebhookRecord {
  const webhook = patched(before, {
    ...settings,
    provider: provider === undefined ? undefined : resolveProvider(provider),
  });
  if (webhook.provider === "custom") {
    if (!webhook.scheme) throw invalid("scheme", "is required for the provider `custom`");
    return webhook;
  }
  if (settings.scheme) throw invalid("scheme", "is only for the provider `custom`");
  return patched(webhook, { scheme: null });
}

/** With no secret given it makes one, which a provider that hands over its own will replace. */
function withSecret(webhook: WebhookRecord, given: string | undefined): WebhookRecord {
  const { provider, scheme } = webhook;
  return patched(webhook, {
    secret: given === undefined ? makeSecret(provider, scheme) : cleanSecret(provider, given, scheme),
    awaitingSecret: (given === undefined && providerInfo(provider)?.secretFrom === "handshake") || null,
    secretUnseen: null,
  });
}

function viewOf({ store, origin }: Context, webhook: WebhookRecord): Webhook {
  const { id, provider, enabled, dedupe, toleranceSeconds, scheme, awaitingSecret, previous, createdAt } = webhook;
  return {
    id,
    url: webhookUrl(origin, store.agent.id, webhook),
    provider,
    enabled,
    dedupe: dedupe ?? null,
    toleranceSeconds: toleranceSeconds ?? null,
    scheme: (scheme as Webhook["scheme"]) ?? null,
    awaitingSecret: awaitingSecret ?? false,
    previousSecretUntil: isoOrNull(overlapping(previous, store.now)?.until),
    createdAt: iso(createdAt),
  };
}
