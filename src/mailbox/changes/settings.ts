// The settings of each kind of record, as the log of changes compares and shows them. Those of webhooks and consumers come
// from their settings tables, so a new setting is logged with no change here.

import type { TokenRecord } from "../../contract/mailbox";
import { isSealed, readable } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { CONSUMER_SETTINGS, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { WEBHOOK_SETTINGS } from "../../protocol/schemas/webhooks";
import { iso, isoOrNull } from "../../protocol/time";
import { HIDDEN, withoutKeys, withoutPath } from "../../protocol/url-keys";
import { overlapping, type Secrets } from "../../providers";
import { asOwnerSet, type ConsumerRecord } from "../storage/consumers";
import type { AgentRecord } from "../storage/settings";

type Fields = Record<string, unknown>;

/** `values` are compared. `shown` has another form for those that hold a secret. A field that is at its default is unset. */
export interface Settings {
  values: Fields;
  shown: Fields;
}

export function ofAgent({ id, uid, createdAt, ...values }: AgentRecord): Settings {
  const { url } = values.notify;
  return { values, shown: url ? { notify: { ...values.notify, url: shownUrl(url, withoutPath) } } : {} };
}

export function ofWebhook(webhook: WebhookRecord, now: number): Settings {
  const { provider, enabled } = webhook;
  const values = { provider, enabled, ...secretsOf(webhook, now), ...WEBHOOK_SETTINGS.stored(webhook) };
  return { values, shown: hidden(values, ["secret", ...WEBHOOK_SETTINGS.hiddenNames]) };
}

/** Undefined for one that is deleted, and for a listener's own copy, which comes and goes with its program. */
export function ofConsumer(consumer: ConsumerRecord, now: number): Settings | undefined {
  const { enabled, endpoint, deleted, ephemeral, standby } = consumer;
  if (deleted || (ephemeral && !endpoint)) return undefined;
  const common = { enabled, standby, ...CONSUMER_SETTINGS.stored(asOwnerSet(consumer)) };
  if (!endpoint) return { values: common, shown: {} };
  const { url, autoDisabledReason, headers } = endpoint;
  const values = {
    url,
    autoDisabledReason,
    ...common,
    ...secretsOf(endpoint, now),
    ...ENDPOINT_SETTINGS.stored(endpoint),
  };
  const shown = {
    ...hidden(values, ["secret", ...ENDPOINT_SETTINGS.hiddenNames]),
    url: shownUrl(url, withoutKeys),
    headers: headers && hidden(headers, Object.keys(headers)),
  };
  return { values, shown };
}

/** A grant's expiry moves with each refresh, which is no change by anyone. */
export function ofToken({ scope, name, consumers, expiresAt, grant, madeBy }: TokenRecord): Settings {
  const ends = isoOrNull(grant ? grant.endsAt : expiresAt);
  return { values: { scope, name, consumers, expiresAt: ends, redirectUri: grant?.redirectUri, madeBy }, shown: {} };
}

/** The filter of a replay or an erasure. The text that it looked for may be a person's, so the log does not keep it. */
export function withoutText(filter: DeliveryFilter): Fields {
  return { ...filter, q: filter.q && HIDDEN };
}

function secretsOf(secrets: Secrets, now: number): Fields {
  const ends = overlapping(secrets, now).map(({ until }) => until);
  return { secret: secrets.secret, previousSecretUntil: ends.length > 0 ? iso(Math.max(...ends)) : undefined };
}

function hidden(values: Fields, names: string[]): Fields {
  return Object.fromEntries(names.filter((name) => values[name] !== undefined).map((name) => [name, HIDDEN]));
}

function shownUrl(url: string, hide: (url: string) => string): string {
  return isSealed(url) ? readable(url) : hide(url);
}
