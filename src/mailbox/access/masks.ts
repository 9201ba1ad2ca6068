// The agent's secrets, by value, so that a narrow token is shown none of them, wherever one has turned up.

import { gzipSync } from "node:zlib";
import type { Env } from "../../contract/env";
import { Mask, secretsOfWebhook } from "../../contract/mask";
import { isSealed } from "../../contract/vault";
import { inflate } from "../../payload/content";
import { rememberedFor } from "../../payload/memoize";
import { keysIn, mayBeKey } from "../../protocol/url-keys";
import { allSecrets, sendsTokenInBody, tokensInBody } from "../../providers";
import type { Consumers, Endpoint } from "../storage/consumers";
import { type Deliveries, type DeliveryRow, headersOf } from "../storage/deliveries";
import { seqOfId } from "../storage/ids";
import type { AgentSettings, Webhooks } from "../storage/settings";

const MAY_NAME_CREDENTIAL = /auth|key|token|secret|pass|cookie|signature/;
/** Stricter than the above: `x-api-key` names a credential, and `x-routing-key` and `author` do not. */
const NAMES_CREDENTIAL =
  /(authorization|auth|(^|api|access|secret)[_-]?key|token|secret|pass|password|cookie|signature)$/;
const PUBLIC_NAME = /^(accept|content-|user-agent$)/;

/** Such as `invoice.payment_failed` or `billing-service-2`. */
const WORDS = /^(([A-Z]?[a-z]{1,15}|v?\d{1,8})([_.-]|$))+$/;

/** What may be a secret, with the name of its header or its query parameter. */
type Candidate = [name: string, value: string];

type Sent = Pick<DeliveryRow, "webhook" | "provider" | "method" | "headers">;

interface Dependencies {
  env: Pick<Env, "ADMIN_TOKEN" | "ENCRYPTION_KEY">;
  agent: AgentSettings;
  webhooks: Webhooks;
  consumers: Consumers;
  deliveries: Deliveries;
}

/** For an endpoint's own answers, which may repeat what it was sent. */
export const maskOf = rememberedFor(
  (endpoint: Endpoint): Mask =>
    new Mask([...allSecrets(endpoint), ...valuesOf([...keysOf(endpoint.url), ...headerKeysOf(endpoint)])]),
);

export class Masks {
  private known: { edits: number; mask: Mask } | undefined;

  constructor(private readonly deps: Dependencies) {}

  get all(): Mask {
    const { agent, webhooks, consumers } = this.deps;
    const edits = agent.edits + webhooks.edits + consumers.edits;
    if (this.known?.edits !== edits) this.known = { edits, mask: new Mask(this.secrets()) };
    return this.known.mask;
  }

  /** The delivery with no secret in it. Filters and searches read this too, or they could spell one out. */
  delivery(row: DeliveryRow): DeliveryRow {
    const body = this.body(row, this.deps.deliveries.body(row));
    const { path, query, eventType, externalId } = row;
    return {
      ...row,
      ...this.all.value({ path, query, eventType, externalId }),
      headers: JSON.stringify(this.all.value(headersOf(row))),
      body: new Uint8Array(body).buffer,
      size: body.length,
      isMasked: true,
    };
  }

  body(request: Sent, stored: Uint8Array): Uint8Array {
    const plain = inflate(stored).bytes;
    const masked = this.all.bytes(new Mask(this.tokensIn(request, stored)).bytes(plain));
    return masked === plain ? stored : plain === stored ? masked : new Uint8Array(gzipSync(masked));
  }

  /** Masks the body of a batch of these deliveries. Their own bodies may be large, so only those that hold a token are read. */
  batch(ids: string[], body: Uint8Array): Uint8Array {
    const { deliveries, webhooks } = this.deps;
    const tokens = deliveries
      .summaries(ids.map((id) => seqOfId(id) as number))
      .filter(({ provider, webhook }) => sendsTokenInBody(provider, webhooks.get(webhook)?.scheme))
      .flatMap(({ seq }) => {
        const row = deliveries.get(seq) as DeliveryRow;
        return this.tokensIn(row, deliveries.body(row));
      });
    return this.all.bytes(new Mask(tokens).bytes(body));
  }

  /** The tokens in a body are found by their field, so this works even when the relay no longer knows their value. */
  private tokensIn(request: Sent, body: Uint8Array): (string | undefined)[] {
    const { method, provider, webhook } = request;
    return tokensInBody(
      { method, url: "", headers: headersOf(request), body },
      provider,
      this.deps.webhooks.get(webhook)?.scheme,
    );
  }

  private secrets(): (string | undefined)[] {
    const { env, agent, webhooks, consumers } = this.deps;
    const endpoints = consumers.live().flatMap(({ endpoint }) => endpoint ?? []);
    // What a narrow token chose is left out, or it could blank any text for the others.
    const owners = endpoints.filter(({ portal, ofCustomer }) => !portal && !ofCustomer);
    // An endpoint's URL and headers also have ids and event types, which must stay readable everywhere else.
    const ids = new Set([agent.get(), ...webhooks.all(), ...consumers.live()].map(({ id }) => id));
    const isLikely = ([name, value]: Candidate): boolean => NAMES_CREDENTIAL.test(name) || !WORDS.test(value);
    const keys = [
      // The path of a notice's URL is all that it takes to post there.
      ...keysOf(agent.get().notify.url).filter((key) => key[0] === "" || isLikely(key)),
      ...[...owners.flatMap(({ url }) => keysOf(url)), ...endpoints.flatMap(headerKeysOf)].filter(isLikely),
    ];
    return [
      env.ADMIN_TOKEN?.trim(),
      env.ENCRYPTION_KEY?.trim(),
      ...valuesOf(keys).filter((value) => !ids.has(value)),
      ...webhooks.all().flatMap(secretsOfWebhook),
      ...owners.flatMap((endpoint) => allSecrets(endpoint)),
    ];
  }
}

function valuesOf(candidates: Candidate[]): string[] {
  return candidates.map(([, value]) => value);
}

function keysOf(url: string | null | undefined): Candidate[] {
  return url && !isSealed(url) ? keysIn(url) : [];
}

/** A value such as "Bearer KEY" may come back without its first word. */
function headerKeysOf({ headers = {} }: Endpoint): Candidate[] {
  return Object.entries(headers)
    .filter(([name, value]) => MAY_NAME_CREDENTIAL.test(name) || (!PUBLIC_NAME.test(name) && mayBeKey(value)))
    .filter(([, value]) => !isSealed(value))
    .map(([name, value]) => [name, value.replace(/^[a-z]+ +(?=\S+$)/i, "")]);
}
