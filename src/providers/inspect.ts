import { answerHandshake, couldBeProof, findHandshake } from "./handshake";
import { eventTypeOf, identify } from "./identify";
import { Message } from "./message";
import { withoutCredentials } from "./redact";
import { providerOf } from "./registry";
import { answerOf, fits } from "./reply";
import { listOf, type Provider } from "./scheme";
import type { Inbound, Surroundings, Verdict, WebhookSettings } from "./types";
import { isAuthentic } from "./verify";

export const carriesEvents = (method: string, provider: Provider): boolean =>
  method === "POST" || method === "PUT" || method === "PATCH" || (method === "GET" && provider.sendsGet === true);

/**
 * Classifies a request as an event, a handshake or a rejection.
 * It throws only on an outside fault, such as a failed certificate fetch.
 */
export async function inspect(request: Inbound, webhook: WebhookSettings, around: Surroundings): Promise<Verdict> {
  const provider = providerOf(webhook.provider, webhook.scheme);
  const message = new Message(request);

  const unsigned = findHandshake(message, provider, false);
  if (unsigned) return answerHandshake(unsigned, message, webhook, around);

  if (couldBeProof(message.unverified(), provider) || !(await isAuthentic(message, provider, webhook, around))) {
    return provider.refusal
      ? { kind: "refused", answer: answerOf(provider.refusal, message.unverified()) }
      : { kind: "refused" };
  }

  const signed = findHandshake(message, provider, true);
  if (signed) return answerHandshake(signed, message, webhook, around);
  if (!carriesEvents(request.method, provider)) return { kind: "refused" };

  const { headers, query } = withoutCredentials(request, provider);
  const reply = listOf(provider.answer).find(({ when }) => fits(when, message));
  return {
    kind: "event",
    eventType: eventTypeOf(message, provider),
    ...identify(message, headers, provider, webhook.dedupe),
    headers,
    query,
    ...(reply && { answer: answerOf(reply, message) }),
  };
}
