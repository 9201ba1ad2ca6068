import { rememberedFor } from "../payload/memoize";
import { inBody, Message, splitPlace, splitUrl, withoutParameters } from "./message";
import { providerInfo, providerOf } from "./registry";
import { allSecrets } from "./rotation";
import { isPlain, isPublicKey, listOf, type Place, type Scheme, signaturesFor } from "./scheme";
import type { Inbound, WebhookSettings } from "./types";
import { plainValue } from "./verify";

// The last four headers are providers' own tokens. They are always removed, in case a webhook has the wrong provider.
const CREDENTIAL_HEADERS = [
  "authorization",
  "proxy-authorization",
  "cookie",
  "x-gitlab-token",
  "x-telegram-bot-api-secret-token",
  "x-hook-secret",
  "x-goog-channel-token",
];

interface Redacted {
  headers: Record<string, string>;
  query: string;
}

function credentialPlaces(scheme: Scheme): Place[] {
  const places = listOf(scheme.signature).flatMap((signature) => (isPlain(signature) ? signature.in : []));
  for (const { verifyToken, providesSecret, challenge } of listOf(scheme.handshake)) {
    places.push(...listOf(verifyToken), ...listOf(providesSecret ? challenge : undefined));
  }
  return places;
}

const credentialNames = rememberedFor((scheme: Scheme): { headers: string[]; parameters: string[] } => {
  const places = credentialPlaces(scheme).map(splitPlace);
  const namesOf = (wanted: string): string[] => places.filter(([kind]) => kind === wanted).map(([, name]) => name);
  return { headers: [...CREDENTIAL_HEADERS, ...namesOf("header")], parameters: namesOf("query") };
});

export function withoutCredentials({ headers, url }: Inbound, scheme: Scheme): Redacted {
  const secret = credentialNames(scheme);
  const query = splitUrl(url)[1];
  return {
    headers: secret.headers.some((name) => name in headers) ? withoutHeaders(headers, secret.headers) : headers,
    query: secret.parameters.length > 0 ? withoutParameters(query, secret.parameters) : query,
  };
}

function withoutHeaders(headers: Record<string, string>, names: string[]): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}

/**
 * The headers and query of a rejection, as its owner may see them.
 * Any value that holds a secret of the webhook is removed too.
 */
export function redact(request: Inbound, webhook: WebhookSettings): Redacted {
  const { headers, query } = withoutCredentials(request, providerOf(webhook.provider, webhook.scheme));
  const secrets = [...allSecrets(webhook), webhook.verifyToken];
  const isClean = (text: string) => !secrets.some((secret) => secret && secret.length >= 8 && text.includes(secret));
  return {
    headers: Object.fromEntries(Object.entries(headers).filter(([, value]) => isClean(value))),
    query: query
      .split("&")
      .filter((pair) => [pair, ...new URLSearchParams(pair).values()].every(isClean))
      .join("&"),
  };
}

/** The forms in which the sender puts this secret in a request, if it sends the secret and not a signature. */
export function tokensSent({ provider, scheme }: WebhookSettings, secret: string): string[] {
  const plain = signaturesFor(providerOf(provider, scheme), secret).filter(isPlain);
  const password = plain.some(({ algorithm }) => algorithm === "basic") ? [secret.slice(secret.indexOf(":") + 1)] : [];
  return [...plain.map((signature) => plainValue(signature, secret)), ...password];
}

/** The tokens in a verified request's body, whatever its webhook's secret is by now. */
export function tokensInBody(request: Inbound, provider: string, scheme?: unknown): (string | undefined)[] {
  return placesInBody(provider, scheme).map((place) => new Message(request).read(place));
}

export function sendsTokenInBody(provider: string, scheme?: unknown): boolean {
  return placesInBody(provider, scheme).length > 0;
}

function placesInBody(provider: string, scheme?: unknown): string[] {
  if (provider === "custom" ? !scheme : !providerInfo(provider)) return [];
  return credentialPlaces(providerOf(provider, scheme)).filter(inBody);
}

/** False for what only stands in a secret's place: a public key, or the name of an account. */
export function isSharedSecret({ provider, scheme }: WebhookSettings, secret: string): boolean {
  const signatures = signaturesFor(providerOf(provider, scheme), secret);
  return signatures.length === 0 || !signatures.every(isPublicKey);
}
