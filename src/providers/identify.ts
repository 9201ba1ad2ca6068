import type { Message } from "./message";
import { findProvider } from "./registry";
import type { Provider } from "./scheme";
import { firstText } from "./template";
import type { Dedupe } from "./types";

/**
 * Headers that identify an event under any provider.
 * A header that identifies a request or an attempt does not belong here.
 */
const RECOGNISED = [
  "x-github-delivery",
  "svix-id",
  "webhook-id",
  "idempotency-key",
  "x-slack-request-id",
  "i-twilio-idempotency-token",
  "x-amz-sns-message-id",
  "ce-id",
  "x-alvys-event-id",
  "x-aly-event-id",
  "x-allison-event-id",
  "x-hookhold-event-id",
  "x-shopify-webhook-id",
  "stripe-signature",
];

interface Identifier {
  externalId: string | null;
  identity: string | null;
}

const NONE: Identifier = { externalId: null, identity: null };

function identifier(id: string, scope?: string): Identifier {
  return { externalId: id, identity: scope === undefined ? id : JSON.stringify([scope, id]) };
}

/**
 * Finds the event's identifier.
 * `headers` must be free of credentials, so that a credential never becomes an identifier.
 */
export function identify(
  message: Message,
  headers: Record<string, string>,
  provider: Provider,
  dedupe: Dedupe | undefined,
): Identifier {
  if (dedupe === false) return NONE;
  if (dedupe) {
    const own = "header" in dedupe ? headers[dedupe.header.toLowerCase()] : message.content.field(dedupe.field);
    if (typeof own === "string" && own.trim()) return identifier(own);
  }
  const id = provider.readId?.(message) ?? firstText(provider.eventId, message);
  if (id) return identifier(id, firstText(provider.idScope, message));
  for (const name of RECOGNISED) {
    const value = headers[name];
    if (value?.trim()) return identifier(value, name === "ce-id" ? headers["ce-source"] : undefined);
  }
  return NONE;
}

export function eventTypeOf(message: Message, provider: Provider): string | null {
  return provider.readType?.(message) ?? firstText(provider.eventType, message) ?? null;
}

/** The names by which a filter may match this event type: `issues.opened` may also match as `issues`. */
export function typeNames(provider: string, eventType: string | null): string[] {
  if (eventType === null) return [];
  const dot = findProvider(provider)?.typeHasAction ? eventType.indexOf(".") : -1;
  return dot > 0 ? [eventType, eventType.slice(0, dot)] : [eventType];
}
