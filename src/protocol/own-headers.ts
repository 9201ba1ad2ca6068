// The headers that the relay adds to attempts and challenges, and the names that an endpoint gives them.

export const OWN_PREFIX = "X-Hookhold-";

/** What follows the prefix in each one's name. */
export const OWN_HEADERS = [
  "event-id",
  "attempt-id",
  "attempt",
  "event",
  "webhook",
  "received-at",
  "replay",
  "test",
  "via",
  "timestamp",
  "signature",
  "challenge",
] as const;

export type OwnHeader = (typeof OWN_HEADERS)[number];
/** Null for a header that is dropped. */
export type OwnNames = Record<OwnHeader, string | null>;

export interface Naming {
  headerPrefix?: string | null;
  renamedHeaders?: Partial<OwnNames> | null;
  userAgent?: string | null;
}

/** Only this header stops a loop, so it is never dropped. It then goes by this name, which is nobody's. */
const PLAIN_VIA = "Webhook-Via";
const PLAIN_USER_AGENT = "Webhooks/1.0";
/** Starts the value of a renamed `via`, so that any relay finds it whatever its name. */
const VIA_MARK = "relay-hops=";
const USUAL = OWN_PREFIX.toLowerCase();

/** Reads `attempt-id`, `attemptId` and `X-Any-Attempt-Id` alike. */
export function ownHeaderIn(typed: string): OwnHeader | undefined {
  const name = `-${typed.trim().replace(/(?<=[a-z])(?=[A-Z])|_/g, "-")}`.toLowerCase();
  return OWN_HEADERS.find((own) => name.endsWith(`-${own}`));
}

export function isRenamed({ headerPrefix, renamedHeaders }: Naming): boolean {
  return Boolean(headerPrefix || renamedHeaders);
}

export function ownNames({ headerPrefix, renamedHeaders }: Naming): OwnNames {
  const prefixed = OWN_HEADERS.map((own) => [own, (headerPrefix ?? OWN_PREFIX) + capitalized(own)]);
  const names = { ...Object.fromEntries(prefixed), ...renamedHeaders } as OwnNames;
  return { ...names, via: names.via ?? PLAIN_VIA };
}

export function capitalized(header: string): string {
  return header.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
}

/** Null where the sender's own is passed on, or else the relay's is sent. */
export function userAgentOf(naming: Naming): string | null {
  return naming.userAgent ?? (isRenamed(naming) ? PLAIN_USER_AGENT : null);
}

/** Gives the `x-hookhold-*` among these lower-case headers the endpoint's names, and sets its user agent. */
export function withOwnNames(headers: Record<string, string>, naming: Naming): Record<string, string> {
  const userAgent = naming.userAgent ?? headers["user-agent"] ?? userAgentOf(naming);
  const named = userAgent ? { ...headers, "user-agent": userAgent } : headers;
  if (!isRenamed(naming)) return named;
  const result = new Map(Object.entries(named).filter(([name]) => !name.startsWith(USUAL)));
  for (const [own, typed] of Object.entries(ownNames(naming))) {
    const [name, value] = [typed?.toLowerCase(), headers[USUAL + own]];
    if (!name) continue;
    // A sender's header of the same name must not pass for the relay's.
    if (value === undefined) result.delete(name);
    else result.set(name, own === "via" && name !== USUAL + own ? VIA_MARK + value : value);
  }
  return Object.fromEntries(result);
}

export function isRenamedVia(value: string): boolean {
  return value.startsWith(VIA_MARK);
}

/** The stops that a request has passed. Of several lists, the longest is the latest. */
export function viaOf(headers: Record<string, string>): string | undefined {
  let via = headers[`${USUAL}via`]?.replace(VIA_MARK, "");
  for (const value of Object.values(headers)) {
    if (isRenamedVia(value) && value.length - VIA_MARK.length > (via?.length ?? 0)) via = value.slice(VIA_MARK.length);
  }
  return via;
}
