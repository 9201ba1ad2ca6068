import { createHash } from "node:crypto";
import { rememberedFor } from "../payload/memoize";
import { RelayError } from "../protocol/errors";
import { LIMITS, WAITS } from "../protocol/limits";
import { viaOf } from "../protocol/own-headers";
import type { Inbound, Verdict } from "../providers/types";
import { randomText, sha256 } from "../runtime/random";
import type { Arrival } from "./mailbox";
import { credentialsOf, Mask } from "./mask";
import type { WebhookRecord } from "./webhook";

export const NONCE_LENGTH = 13;
/** Marks a request that the relay signed itself, as a test event. */
export const TEST_HEADER = "x-hookhold-test";
/** Starts that header's value in a model's test event. The id of the model's consumer follows. */
export const FOR_MODEL = "model:";

/** Undefined for a webhook whose senders sign, and send no credential. */
const maskOf = rememberedFor((webhook: WebhookRecord): Mask | undefined => {
  const credentials = credentialsOf(webhook).filter(Boolean);
  return credentials.length > 0 ? new Mask(credentials) : undefined;
});

/**
 * Describes a request that has been verified. `path` is what follows the webhook's id in its URL.
 * `stop` names the webhook in the event's `via`, where that is not its uid.
 */
export function arrivalOf(
  webhook: (WebhookRecord | Pick<WebhookRecord, "id" | "uid" | "revision" | "provider">) & { stop?: string },
  request: Inbound,
  path: string,
  event: Extract<Verdict, { kind: "event" }>,
): Arrival {
  if (event.identity !== null && event.identity.length > LIMITS.identifierBytes) {
    const problem = `The event's identifier is over the limit of ${LIMITS.identifierBytes} characters.`;
    throw new RelayError(400, "identifier_too_long", `${problem} Shorten it, or change the webhook's dedupe setting.`);
  }
  const nonce = randomText(NONCE_LENGTH);
  const test = request.headers[TEST_HEADER];
  const forModelOn = test?.startsWith(FOR_MODEL) ? test.slice(FOR_MODEL.length) : undefined;
  const key = event.identity === null ? nonce : dedupeKey(webhook.uid, event.identity);
  return {
    key: forModelOn === undefined ? key : testEventKey(FOR_MODEL + nonce),
    forModelOn,
    formerKey: event.formerIdentity && dedupeKey(webhook.uid, event.formerIdentity),
    isScoped: (event.externalId !== null && event.identity !== event.externalId) || undefined,
    retriesDiffer: event.retriesDiffer || undefined,
    nonce,
    revision: webhook.revision,
    webhook: webhook.id,
    provider: webhook.provider,
    eventType: event.eventType && typeAsStored(event.eventType),
    otherTypes: event.otherTypes?.length ? JSON.stringify(event.otherTypes.map(typeAsStored)) : undefined,
    externalId: event.externalId,
    size: request.body.length,
    method: request.method,
    path,
    query: event.query,
    via: extendVia(viaOf(request.headers), webhook.stop ?? webhook.uid),
    headers: JSON.stringify("secret" in webhook ? withoutCredentials(event.headers, webhook) : event.headers),
    isTest: TEST_HEADER in request.headers || undefined,
  };
}

/** The key of a test event that is for one consumer. No other key has a space. */
export function testEventKey(nonce: string): string {
  return `test ${nonce}`;
}

export function isModelsTestKey(key: string): boolean {
  return key.startsWith(testEventKey(FOR_MODEL));
}

export function isTestEventKey(key: string): boolean {
  return key.startsWith("test ");
}

/** The dedupe key of every request to a wait's own URL. It also finds the wait, without storing the URL's secret. */
export function callbackKey(secret: string): string {
  return dedupeKey(WAITS, secret);
}

export function dedupeKey(scope: string, identity: string): string {
  return sha256(`${scope} ${identity}`).slice(0, 22);
}

/** A hash of what a request says: its body, which comes in `parts`, and what follows the webhook's id in its URL. */
export function contentHash({ path, query }: Pick<Arrival, "path" | "query">, parts: Iterable<Uint8Array>): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  // The marks keep `/a?b` apart from `/ab`, and a path from the end of a body.
  return hash
    .update(path || query ? `\0${path}?${query}` : "")
    .digest("base64url")
    .slice(0, 22);
}

/** A proxy may copy the URL, with its key, into a header such as X-Original-URI. */
function withoutCredentials(headers: Record<string, string>, webhook: WebhookRecord): Record<string, string> {
  return maskOf(webhook)?.value(headers) ?? headers;
}

function typeAsStored(type: string): string {
  return type.slice(0, LIMITS.eventTypeLength);
}

/** An event lists the webhooks that it has passed through, so that an endpoint that points back makes no loop. */
function extendVia(via: string | undefined, stop: string): string {
  if (!via) return stop;
  const passed = via.split(",").map((entry) => entry.trim().slice(0, 32));
  if (passed.includes(stop) || passed.length >= LIMITS.hops) {
    const problem = `This event has passed this webhook already, or ${LIMITS.hops} others.`;
    throw new RelayError(508, "loop_detected", `${problem} Point the endpoint that sent it somewhere else.`);
  }
  return [...passed, stop].join(",");
}
