// How an event becomes an outgoing request. Endpoints and `listen --forward` share these rules.
import { isRenamedVia } from "./own-headers";
import type { Event } from "./schemas/events";

const NOT_FORWARDED: ReadonlySet<string> = new Set([
  "host",
  "content-length",
  "expect",
  // Cloudflare adds this header itself. A handler that obeyed it would have its error logged as compressed bytes.
  "accept-encoding",
  "connection",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "trailer",
  "transfer-encoding",
  "upgrade",
]);

export interface ForwardOptions {
  /** False leaves out `X-Forwarded-*`, `Forwarded` and `X-Real-IP`, which some servers refuse. True unless set. */
  forwardedHeaders?: boolean;
}

/** Whether a header, named in lower case, is one with which a proxy describes the original request. */
export function isForwardedHeader(name: string): boolean {
  return name.startsWith("x-forwarded-") || name === "forwarded" || name === "x-real-ip";
}

/** The target's URL with the event's path and query added to its own. */
export function forwardUrl(target: string, event: Pick<Event, "path" | "query">): string {
  const base = new URL(target);
  const rest = event.path
    .split(/[/\\]/)
    .filter((segment) => !climbs(segment))
    .join("/");
  const path = rest ? base.pathname.replace(/\/$/, "") + rest : base.pathname;
  const query = [base.search.slice(1), event.query].filter(Boolean).join("&");
  return `${base.origin}${path}${query ? `?${query}` : ""}`;
}

// Servers differ in how often they decode a path and in what they cut off, so any spelling of ".." is dropped.
function climbs(segment: string): boolean {
  const decoded = segment.replace(/%(?:25)*(2e|2f|5c|3b|00|20)/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return decoded.split(/[/\\]/).some((piece) => /^\.\.(?:$|[;\0 ])/.test(piece));
}

/** The sender's headers that may be passed on, with the relay's `x-hookhold-*` headers added. Names are in lower case. */
export function forwardHeaders(
  event: Omit<Event, "body" | "bodyEncoding">,
  { forwardedHeaders = true }: ForwardOptions = {},
): Record<string, string> {
  const hopByHop = (event.headers.connection ?? "").toLowerCase().split(/\s*,\s*/);
  const passed = Object.entries(event.headers)
    .filter(([name]) => !NOT_FORWARDED.has(name) && !hopByHop.includes(name) && !/^(cf|x-hookhold)-/.test(name))
    .filter(([name, value]) => (forwardedHeaders || !isForwardedHeader(name)) && !isRenamedVia(value));
  return {
    ...(forwardedHeaders && event.headers.host ? { "x-forwarded-host": event.headers.host } : {}),
    ...Object.fromEntries(passed),
    "x-hookhold-event-id": event.id,
    "x-hookhold-attempt-id": attemptId(event.receipt),
    "x-hookhold-attempt": String(event.attempt),
    ...(event.eventType === null ? {} : { "x-hookhold-event": headerSafe(event.eventType) }),
    "x-hookhold-webhook": event.webhook,
    "x-hookhold-received-at": event.receivedAt,
    "x-hookhold-via": event.via,
    ...(event.replay ? { "x-hookhold-replay": "true" } : {}),
    ...("x-hookhold-test" in event.headers ? { "x-hookhold-test": "true" } : {}),
  };
}

/** Words for an answer that is no success. A redirect names its target, less the query, which may hold a secret. */
export function describeStatus(status: number, location: string | null | undefined, url: string): string {
  if (status < 300 || status >= 400) return `HTTP ${status}`;
  const target = location && URL.canParse(location, url) ? new URL(location, url) : null;
  const to = target ? ` to ${target.protocol}//${target.host}${target.pathname.slice(0, 500)}` : "";
  return `HTTP ${status}${to}: redirects are not followed, so give the final URL`;
}

export function attemptId(receipt: string): string {
  return `att_${receipt}`;
}

/** A sender's text as a header value: what is not printable ASCII is percent-encoded. */
export function headerSafe(text: string): string {
  return text.replace(/[^ -~]+/g, (run) =>
    Array.from(new TextEncoder().encode(run), (byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`).join(
      "",
    ),
  );
}
