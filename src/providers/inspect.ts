import { eventTypeOf, otherTypesOf } from "./event-type";
import { answerHandshake, couldBeProof, findHandshake, isOnlyHandshake } from "./handshake";
import { identify, ownIdOf } from "./identify";
import { Message } from "./message";
import { carriesEvents, EVENT_METHODS } from "./methods";
import { withoutCredentials } from "./redact";
import { providerOf } from "./registry";
import { answerOf, fits } from "./reply";
import { type Handshake, listOf, type Provider, type Reply } from "./scheme";
import type { Claims, Inbound, Surroundings, Verdict, WebhookSettings } from "./types";
import { hasCredentials, isAuthentic } from "./verify";

/** Many senders send their password only after this answer. */
const BASIC_CHALLENGE: Reply = {
  status: 401,
  headers: { "www-authenticate": 'Basic realm="hookhold", charset="UTF-8"' },
  json: { error: { code: "credentials_required", message: "Send this webhook's user and password by HTTP Basic." } },
};

/**
 * Classifies a request as an event, a handshake, a call for credentials or a rejection.
 * It throws only on an outside fault, such as a failed certificate fetch.
 */
export async function inspect(request: Inbound, webhook: WebhookSettings, around: Surroundings): Promise<Verdict> {
  const provider = providerOf(webhook.provider, webhook.scheme);
  const message = new Message(request);
  const isEventMethod = carriesEvents(request.method, provider, webhook);
  const isOnly = (handshake: Handshake): boolean => !isEventMethod || isOnlyHandshake(handshake, message, provider);

  const unsigned = findHandshake(message, provider, false);
  if (unsigned && isOnly(unsigned)) return answerHandshake(unsigned, message, webhook, around);

  const isVerified =
    !couldBeProof(message.unverified(), provider) && (await isAuthentic(message, provider, webhook, around));
  const signed = isVerified ? findHandshake(message, provider, true) : undefined;
  if (signed && isOnly(signed)) return answerHandshake(signed, message, webhook, around);

  let verdict: Verdict;
  if (!isVerified) verdict = refusal(message.unverified(), provider, isEventMethod);
  else if (isEventMethod) verdict = event(message, provider, webhook, around);
  else return EVENT_METHODS.includes(request.method) ? { kind: "refused", wrongMethod: true } : { kind: "refused" };

  // An owner's scheme may describe its handshake loosely, so the sender gets that answer too, and the request is kept.
  const doubtful = provider.id === "custom" && (unsigned ?? signed);
  if (!doubtful) return verdict;
  const { answer } = await answerHandshake(doubtful, message, webhook, around);
  if (!answer) return verdict;
  // A call for credentials leaves no record, so it must not get a success answer.
  return verdict.kind === "challenge" ? { kind: "refused", answer } : { ...verdict, answer };
}

function refusal(message: Message, provider: Provider, isEventMethod: boolean): Verdict {
  const takesBasic = listOf(provider.signature).some(({ algorithm }) => algorithm === "basic");
  if (takesBasic && isEventMethod && !hasCredentials(message, provider)) {
    return { kind: "challenge", answer: answerOf(BASIC_CHALLENGE, message) };
  }
  return provider.refusal ? { kind: "refused", answer: answerOf(provider.refusal, message) } : { kind: "refused" };
}

function event(
  verified: Message,
  provider: Provider,
  webhook: WebhookSettings,
  around: Surroundings,
): Extract<Verdict, { kind: "event" }> {
  const { headers, query } = withoutCredentials(verified.request, provider);
  // A request with no body has its query as its fields, now that the credentials are out of it.
  const message = verified.request.body.length > 0 ? verified : new Message(verified.request, undefined, query);
  const eventType = eventTypeOf(message, provider);
  const facts = { content: message.content, headers, query, eventType };
  const identifier = identify(message, facts, provider, webhook.dedupe, around);
  const reply = listOf(provider.answer).find(({ when }) => fits(when, verified));
  return {
    kind: "event",
    eventType,
    otherTypes: otherTypesOf(message, provider, eventType),
    ...identifier,
    // Only the maker's identifier is known to be unique. Under any other, a new body may be a new event.
    retriesDiffer: provider.changesOnRetry !== undefined && identifier.externalId === ownIdOf(message, provider),
    headers,
    query,
    ...(reply && { answer: answerOf(reply, message) }),
  };
}

/** The sender's own identifier in a request that need not verify. */
export function claimedId(request: Inbound, provider: string): string | null | undefined {
  return ownIdOf(new Message(request), providerOf(provider));
}

/** The identifier and the type that a request would have if it verified. */
export function claimsOf(request: Inbound, webhook: WebhookSettings, around: Surroundings): Claims {
  const provider = providerOf(webhook.provider, webhook.scheme);
  const { externalId, eventType } = event(new Message(request).unverified(), provider, webhook, around);
  return { externalId, eventType };
}
