// A provider's library refuses an old timestamp, so the sender's signature is made afresh when a held event goes out.
// Every such signature for a stored event is made here.

import { withoutSealedOverlaps } from "../../contract/secret-fields";
import { isSealed, WRONG_KEY } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { rememberedFor } from "../../payload/memoize";
import { invalid, RelayError } from "../../protocol/errors";
import { MIXED_WEBHOOKS, PUBLISHED } from "../../protocol/limits";
import { isPublic } from "../../protocol/public-host";
import type { Signature } from "../../protocol/schemas/events";
import { liveSecrets, providerInfo, redact, secretUsed, sign, signedPartOfUrl } from "../../providers";
import type { Inbound } from "../../providers/types";
import { OWNER, type Party } from "../access/allowances";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { headersOf } from "../storage/deliveries";
import type { AgentSettings, Webhooks } from "../storage/settings";
import type { Rendered } from "./render";

/** Where an event came in. */
interface Source {
  webhook: string;
  provider: string;
}

/** An event as it is sent, and the consumer whose transform or batch made its body, if any. */
export interface Sent extends Rendered {
  shapedBy?: ConsumerRecord;
}

interface Dependencies {
  clock: Clock;
  agent: AgentSettings;

  webhooks: Webhooks;
}

/** Whether the webhook's signature covers the time and can be made afresh: signed an hour later, a request differs. */
export const signsTimestamp = rememberedFor((webhook: WebhookRecord): boolean => {
  if (isSealed(webhook.secret)) return false;
  const { provider, secret, scheme } = webhook;
  const blank = { method: "POST", url: "https://example.com/", headers: {}, body: new Uint8Array() };
  const first = sign(blank, { provider, secret, scheme, now: 1e12 });
  const later = sign(first, { provider, secret, scheme, now: 1e12 + 3_600_000 });
  return Object.entries(first.headers).some(([name, value]) => later.headers[name] !== value);
});

export class SenderSignature {
  constructor(private readonly deps: Dependencies) {}

  /** Returns the request unchanged if the relay cannot sign it: the provider uses a public key, or the webhook is gone. */
  renew(source: Source, request: Inbound): Inbound {
    const webhook = this.webhookOf(source);
    return webhook ? this.signWith(webhook, request) : request;
  }

  /** Only makes the timestamp fresh. During a rotation, the handler must still find the secret that the sender used. */
  refresh(source: Source, request: Inbound): Inbound {
    const webhook = this.webhookOf(source);
    if (!webhook || !signsTimestamp(webhook)) return request;
    const secrets = this.secretsOf(webhook);
    return this.signWith(webhook, request, secrets.length > 1 ? secretUsed(request, webhook, secrets) : undefined);
  }

  /** The sender's signature for an event that a listener forwards to `url`. */
  of(rendered: Sent, url: string, party: Party): Signature {
    const { event } = rendered;
    const webhook = this.webhookOf(event);
    if (webhook && party !== OWNER) checkMakesUpNothing(webhook, rendered, url);
    if (webhook) this.checkIsNotOwnUrl(webhook, url);
    const headers = this.headersFor(event, {
      method: event.method,
      url,
      headers: headersOf(rendered),
      body: rendered.body(),
    });
    const isSigned = Object.keys(headers).length > 0 || event.webhook === MIXED_WEBHOOKS;
    return { headers, warning: isSigned ? undefined : this.whyUnsigned(event) };
  }

  /** Only the headers that make up the signature. A provider's plain token is left out, because it is the secret itself. */
  private headersFor(source: Source, request: Inbound): Record<string, string> {
    const webhook = this.webhookOf(source);
    if (!webhook) return {};
    const ofScheme = this.signWith(webhook, { ...request, headers: {}, body: new Uint8Array() }).headers;
    const signed = redact(this.signWith(webhook, request), webhook).headers;

    return Object.fromEntries(
      Object.entries(signed).filter(([name, value]) => name in ofScheme || value !== request.headers[name]),
    );
  }

  /** Not even the owner's listener, whose URL ends in a sender's path, gets a signature that this very webhook would take. */
  private checkIsNotOwnUrl({ id, provider, scheme }: WebhookRecord, url: string): void {
    if (signedPartOfUrl(provider, scheme) === "none") return;
    if (new RegExp(`/hooks/${this.deps.agent.get().id}(%[0-9a-f]{2})*/${id}`, "i").test(url))
      throw invalid(
        "url",
        "has this webhook's own path, so it cannot be signed. Use another path, or replay the delivery.",
      );
  }

  /** Why `headersFor` gave no header, unless the event never had a signature. */
  private whyUnsigned(source: Source): string | undefined {
    const provider = providerInfo(source.provider);
    if (source.webhook === PUBLISHED || !provider || provider.secretFrom === "none") return undefined;
    const none = "No fresh signature could be made";
    if (isSealed(this.deps.webhooks.get(source.webhook)?.secret))
      return `${none}. The webhook's secret cannot be read: ${WRONG_KEY}.`;
    if (!this.webhookOf(source)) return `${none}: the webhook has been deleted, or has another provider now.`;
    if (!provider.canSign) return `${none}: only ${provider.name} has the private key. The original one is kept.`;
    return `${none}: ${provider.name} sends a token, or signs in the body. A token is never stored, so add it yourself if your handler checks it.`;
  }

  private webhookOf(source: Source): WebhookRecord | undefined {
    const webhook = this.deps.webhooks.get(source.webhook);
    return webhook?.provider === source.provider && !isSealed(webhook.secret) ? webhook : undefined;
  }

  /** Where the scheme has room for several signatures, each secret that still holds gets one. */
  private signWith(webhook: WebhookRecord, request: Inbound, secret: string = webhook.secret): Inbound {
    const { provider, scheme } = webhook;
    const previousSecrets = this.secretsOf(webhook).filter((other) => other !== secret);
    return sign(request, { provider, secret, previousSecrets, scheme, now: this.deps.clock.now });
  }

  private secretsOf(webhook: WebhookRecord): string[] {
    return liveSecrets(withoutSealedOverlaps(webhook), this.deps.clock.now);
  }
}

/** A narrow token gets a signature over the sender's or the owner's bytes, and never over text that it chose. */
function checkMakesUpNothing({ provider, scheme }: WebhookRecord, { event, shapedBy }: Sent, url: string): void {
  const refuse = (problem: string): RelayError => new RelayError(403, "forbidden", problem);
  // Only the owner can shape a socket consumer's events. A subscriber shapes its own.
  if (shapedBy?.endpoint && (event.transformed || event.batch))
    throw refuse(
      `consumer: "${shapedBy.id}" is an endpoint, and this token gets signatures only for what it can receive.`,
    );
  const signed = signedPartOfUrl(provider, scheme);
  if (signed === "none" || (signed === "whole" && isOnlyLocal(url))) return;
  const allowed =
    signed === "whole"
      ? "gets one only for a server on your own machine or network, outside /hooks/AGENT/ID"
      : "cannot get one";
  throw refuse(`url: this sender's signature covers the URL, so this token ${allowed}. Use a manage token.`);
}

/**
 * The URL and the body are signed as one text, so a part of a chosen URL can pass for a part of the body. That is harmless
 * only if the text names no other receiver: no public host, no second URL, and no webhook, whose host a sender can choose.
 */
function isOnlyLocal(url: string): boolean {
  const { origin, hostname } = new URL(url);
  const rest = `${url}/`.slice(origin.length);
  const isPlain = url.startsWith(origin) && /^[/?][!-~]*$/.test(rest) && !/https?:/i.test(rest);
  return isPlain && !isPublic(hostname) && !/\/hooks\/[^/?]+\/[^/?]/i.test(rest);
}
