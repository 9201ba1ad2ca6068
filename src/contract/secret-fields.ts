// Where each kind of record holds its secrets. Encrypting, decrypting and finding what cannot be decrypted all use this.
import type { Notify } from "../protocol/schemas/agents";
import type { StoredEndpoint } from "../protocol/schemas/consumers";
import { withoutKeys, withoutPath } from "../protocol/url-keys";
import type { Secrets } from "../providers";
import { isSealed } from "./vault";
import type { WebhookRecord } from "./webhook";

/** Gives a secret's new form. `shown` is the part of it that is no secret. */
export type Change = (secret: string, shown?: string) => string;

/** Returns a copy of the record, with `change` applied to each of its secrets. */
export type SecretFields<T> = (record: T, change: Change) => T;

export function notifySecrets<T extends { notify: Notify }>(record: T, change: Change): T {
  const { url } = record.notify;
  return url ? { ...record, notify: { ...record.notify, url: changeUrl(url, withoutPath, change) } } : record;
}

export function webhookSecrets(webhook: WebhookRecord, change: Change): WebhookRecord {
  const { verifyToken, catchUp } = webhook;
  return {
    ...signingSecrets(webhook, change),
    ...(verifyToken && { verifyToken: change(verifyToken) }),
    ...(catchUp && { catchUp: { token: change(catchUp.token) } }),
  };
}

export function endpointSecrets<T extends { endpoint?: StoredEndpoint }>(consumer: T, change: Change): T {
  const { endpoint } = consumer;
  if (!endpoint) return consumer;
  const headers = endpoint.headers && Object.entries(endpoint.headers).map(([name, value]) => [name, change(value)]);
  const url = changeUrl(endpoint.url, withoutKeys, change);
  return {
    ...consumer,
    endpoint: { ...signingSecrets(endpoint, change), url, ...(headers && { headers: Object.fromEntries(headers) }) },
  };
}

/** Whether the webhook cannot verify or answer a handshake, for want of the key. */
export function isWebhookLocked({ secret, verifyToken }: WebhookRecord): boolean {
  return isSealed(secret) || isSealed(verifyToken);
}

/** Whether no request can be made to the endpoint, for want of the key. */
export function isEndpointLocked(endpoint: StoredEndpoint | undefined): boolean {
  return (
    endpoint !== undefined && [endpoint.secret, endpoint.url, ...Object.values(endpoint.headers ?? {})].some(isSealed)
  );
}

/** Leaves out the old secrets that are sealed, which must neither sign nor verify. */
export function withoutSealedOverlaps<T extends Secrets>(secrets: T): T {
  const old = secrets.previous ? [secrets.previous, ...(secrets.earlier ?? [])] : [];
  if (!old.some(({ secret }) => isSealed(secret))) return secrets;
  const [previous, ...earlier] = old.filter(({ secret }) => !isSealed(secret));
  return { ...secrets, previous, earlier };
}

function signingSecrets<T extends Secrets>(secrets: T, change: Change): T {
  const { secret, previous, earlier } = secrets;
  return {
    ...secrets,
    secret: change(secret),
    ...(previous && { previous: { ...previous, secret: change(previous.secret) } }),
    ...(earlier && { earlier: earlier.map((old) => ({ ...old, secret: change(old.secret) })) }),
  };
}

/** A URL with nothing to hide is no secret, so its owner need not type it again when the key is lost. */
function changeUrl(url: string, hide: (url: string) => string, change: Change): string {
  if (isSealed(url)) return change(url);
  const shown = hide(url);
  return shown === url ? url : change(url, shown);
}
