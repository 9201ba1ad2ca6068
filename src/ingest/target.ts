// Reading a sender's URL and headers as they were sent. A signature may cover the URL, so it is never parsed and rebuilt.

import { timingSafeEqual } from "node:crypto";
import type { Env } from "../contract/env";
import { isSealed, unreadable } from "../contract/vault";
import { keySegment, type WebhookRecord } from "../contract/webhook";
import { RelayError } from "../protocol/errors";
import { ID_PATTERN, LIMITS, WAITS } from "../protocol/limits";
import { liveSecrets } from "../providers";
import type { Settings } from "./settings";

const HOOK_URL = /^[^/]*\/\/[^/]*(\/+hooks\/([^/?]+)\/([^/?]+)([^?]*).*)$/is;

export interface Target {
  agent: string;
  webhook: string;
  /** What follows the webhook's id. */
  rest: string;
  /** As the sender spelt it, before any proxy. */
  url: string;
}

/** Where senders reach the relay, with no slash at the end. */
export function publicOrigin(requestUrl: string, env: Env): string {
  const set = env.PUBLIC_URL?.trim().replace(/\/+$/, "");
  if (!set) return requestUrl.slice(0, requestUrl.indexOf("/", "https://".length));
  return /^https?:\/\//i.test(set) ? set : `https://${set}`;
}

export function targetOf(request: Request, env: Env): Target {
  const [, tail, agent = "", webhook = "", rest = ""] = HOOK_URL.exec(request.url) ?? [];
  const target = { agent: idIn(agent), webhook: idIn(webhook), rest, url: publicOrigin(request.url, env) + tail };
  if (!ID_PATTERN.test(target.agent) || !(ID_PATTERN.test(target.webhook) || target.webhook === WAITS))
    throw unknownWebhook();
  return target;
}

// A URL pasted into a provider's form often brings a space or a newline along.
function idIn(segment: string): string {
  return segment.toLowerCase().replace(/(%20|%0a|%0d|%09){1,4}$/, "");
}

/** The enabled webhook at this URL, and the path that follows its own. */
export function webhookAt({ webhooks }: Settings, target: Target): { webhook: WebhookRecord; path: string } | null {
  const webhook = webhooks.get(target.webhook);
  if (!webhook?.enabled) return null;
  // Without its secret, the key in the URL cannot be judged. The caller answers 502.
  if (webhook.provider !== "none" || isSealed(webhook.secret)) return { webhook, path: target.rest };
  const { secret: given, path } = secretIn(target);
  const matches = (key: string): boolean => {
    const [a, b] = [key, `/${given}`].map((text) => new TextEncoder().encode(text)) as [Uint8Array, Uint8Array];
    return a.length === b.length && timingSafeEqual(a, b);
  };
  const secrets = liveSecrets(webhook, Date.now());
  if (secrets.some((one) => !isSealed(one) && matches(keySegment(webhook, one)))) return { webhook, path };
  if (secrets.some(isSealed)) throw unreadable("An old secret of the webhook");
  return null;
}

/** For a URL that has a secret after the webhook's id: that secret, and the path that follows it. */
export function secretIn({ rest }: Target): { secret: string; path: string } {
  const [, secret = "", path = ""] = /^\/([^/]*)(.*)$/s.exec(rest) ?? [];
  return { secret: idIn(secret), path };
}

export function headersOf(request: Request): Record<string, string> {
  const headers: Record<string, string> = {};
  let size = request.url.length;
  request.headers.forEach((value, name) => {
    headers[name] = value;
    size += name.length + value.length;
  });
  if (size <= LIMITS.headerBytes) return headers;
  throw new RelayError(431, "headers_too_large", "The headers and URL are over the limit of 64 KiB. Send fewer.");
}

export function unknownWebhook(): RelayError {
  return new RelayError(404, "webhook_not_found", "There is no webhook at this URL, or it is disabled. Check the URL.");
}
