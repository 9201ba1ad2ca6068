import { invalid, RelayError } from "../protocol/errors";
import { hasBody, pathParameters, type Route } from "../protocol/routes";
import { agentOfToken } from "../protocol/token";

export interface Credentials {
  /** The relay's address, such as `https://hookhold.example.workers.dev`. */
  url: string;
  token: string;
  /** Needed only with the admin token: an agent's own token names it. */
  agent?: string;
}

/** A relay's address in one spelling, without a trailing slash. A missing scheme is HTTPS, or HTTP on this machine. */
export function relayUrl(typed: string): string {
  const text = String(typed ?? "")
    .trim()
    .replace(/^ws(s?):/i, "http$1:");
  const scheme = /^(localhost|127\.[\d.]+|\[::1\])(:|\/|$)/i.test(text) ? "http" : "https";
  const whole = text.includes("://") ? text : `${scheme}://${text}`;
  const url = URL.canParse(whole) ? new URL(whole) : null;
  if (!url || !/^https?:$/.test(url.protocol) || url.username) {
    throw invalid("url", "give the relay's address, such as https://relay.example.com");
  }
  // smee's --url is the one that senders post to, and the habit carries over.
  const [, before] = /^(.*?)\/hooks\/[^/]+\/[^/]/.exec(url.pathname) ?? [];
  if (before !== undefined) throw invalid("url", `that is a webhook's URL. Give the relay's: ${url.origin}${before}`);
  return url.origin + url.pathname.replace(/\/+$/, "");
}

export function cleanToken(typed: string): string {
  const token = String(typed ?? "")
    .trim()
    .replace(/^bearer\s+/i, "");
  // Checked here, because the error that fetch throws for a bad header repeats its value.
  if (/[^ -~]/.test(token)) throw invalid("token", "holds a line break or a character that no token has");
  return token;
}

/** Splits a call's flat input into the parameters of its path, and the other fields. */
export function splitInput(
  route: Route,
  input: object,
  defaultAgent: string | null,
): { parameters: Record<string, string>; fields: Record<string, unknown> } {
  const fields = Object.fromEntries(Object.entries(input).filter(([, value]) => value !== undefined));
  const parameters: Record<string, string> = {};
  for (const name of pathParameters(route)) {
    const value = String(fields[name] ?? (name === "agent" ? defaultAgent : null) ?? "").trim();
    if (name === "agent" && !value) {
      throw new RelayError(400, "agent_required", "agent: this token names no agent, so say which one you mean.");
    }
    // An id of ".." would turn "delete this webhook" into "delete this agent".
    if (/^\.*$/.test(value)) throw invalid(name, value ? "is not an id" : "is required");
    parameters[name] = value;
    delete fields[name];
  }
  return { parameters, fields };
}

/** A call's URL and, where the route has one, its JSON body. */
export function address(credentials: Credentials, route: Route, input: object): { url: string; body?: string } {
  const ownAgent = route.access === "public" ? null : credentials.agent || agentOfToken(cleanToken(credentials.token));
  const { parameters, fields } = splitInput(route, input, ownAgent);
  const path = route.path.replace(/\{(\w+)\}/g, (_, name: string) => encodeURIComponent(parameters[name] as string));
  const url = relayUrl(credentials.url) + path;
  if (hasBody(route)) return { url, body: JSON.stringify(fields) };
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    if (value !== null) query.set(name, String(value));
  }
  return { url: String(query) ? `${url}?${query}` : url };
}
