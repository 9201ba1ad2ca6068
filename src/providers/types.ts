import type { Content } from "../payload/content";
import type { Secrets } from "./rotation";

/** A request as its sender made it. */
export interface Inbound {
  method: string;
  /** The public URL, spelt exactly as the sender spelt it. */
  url: string;
  /** Lower-case names. */
  headers: Record<string, string>;
  body: Uint8Array;
}

/** `key` is opaque here: `Surroundings.keyOf` works it out. */
export type Dedupe = { header: string } | { field: string } | { body: true } | { key: unknown } | false;

/** What an owner has set on a webhook. */
export interface WebhookSettings extends Secrets {
  provider: string;
  /** The provider hands over its key in a handshake, and has not yet. */
  awaitingSecret?: boolean;
  /** Meta's second secret, which only its handshake uses. */
  verifyToken?: string;
  toleranceSeconds?: number;
  dedupe?: Dedupe;
  /** The methods that carry events, in upper case. Default POST, PUT and PATCH. */
  methods?: string[];
  /** The owner's own description, for the provider `custom`. */
  scheme?: unknown;
}

/** An HTTP answer that a provider requires. */
export interface Answer {
  status: number;
  headers: Record<string, string>;
  body: string | null;
}

/** Why a request was refused, for the owner alone. It never holds a secret or an expected signature. */
export interface Diagnosis {
  reason: string;
  hint: string;
}

export type Verdict =
  | {
      kind: "event";
      eventType: string | null;
      /** The distinct types of a batch's further items, without `eventType`. */
      otherTypes: string[];
      externalId: string | null;
      /** What makes two requests the same event. It is `externalId`, plus its scope where the provider has one. */
      identity: string | null;
      /**
       * The identity under which earlier releases stored this event, where that differs.
       * Distinct events can share it, so a match counts only if the body is the same too.
       */
      formerIdentity?: string;
      /** The sender changes the body between retries, so another body under one identity is no conflict. */
      retriesDiffer: boolean;
      /** The headers and the query with credentials left out: what may be stored. */
      headers: Record<string, string>;
      query: string;
      /** Set where the provider needs another success answer than ours. */
      answer?: Answer;
    }
  | { kind: "handshake"; answer: Answer; secret?: string }
  /** The sender is asked for its credentials. This is not a rejection. */
  | { kind: "challenge"; answer: Answer }
  /** With `wrongMethod`, the request would be an event if the webhook's `methods` had its method. */
  | { kind: "refused"; answer?: Answer; wrongMethod?: true };

/** What a webhook's dedupe key may be made of. The headers and the query hold no credentials. */
export interface KeyFacts {
  content: Content;
  headers: Record<string, string>;
  query: string;
  eventType: string | null;
}

/** What `inspect` needs from outside. */
export interface Surroundings {
  now: number;
  fetch: (url: string, init?: RequestInit) => Promise<Response>;
  /** Works out the webhook's `dedupe.key`. With no value, the event has no identifier. */
  keyOf?: (facts: KeyFacts) => string | undefined;
}

export interface ProviderInfo {
  id: string;
  name: string;
  /** One line on where the owner finds the secret. */
  secretHelp: string;
  /** Who comes up with the secret: the owner (so we may make one), the provider, a handshake, or nobody. */
  secretFrom: "owner" | "provider" | "handshake" | "none";
  /** Whether we can sign as this provider does, which takes a shared secret. */
  canSign: boolean;
  /** The event types whose test event has the fields of a real one. */
  sampleTypes: string[];
  source: string;
  evidence: "tested" | "docs" | "second-hand";
}

/** A setting that cannot work. The message says what to do. */
export class SettingError extends Error {
  constructor(
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

/** What a request says of itself, whether or not it verifies. */
export interface Claims {
  externalId: string | null;
  eventType: string | null;
}
