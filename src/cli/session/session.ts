import { cleanToken, relayUrl } from "../../client/address";
import { type Client, createClient } from "../../client/client";
import type { ConnectionOptions } from "../../client/connection";
import { reportingWarnings } from "../../client/warnings";
import { agentOfToken } from "../../protocol/token";
import { UsageError } from "../errors";
import type { GlobalFlags } from "../options/flags";
import { queueWarning } from "../output/warnings";
import { readConfig } from "./config";
import { type Network, network } from "./network";

export interface Session extends ConnectionOptions, Pick<Network, "openSocket"> {
  fetch: Network["fetch"];
  /** Prints the warning of every answer. */
  client: Client;
  /** For a command that shows warnings in its own way, and for a look before a change that would make them stale. */
  quietClient: Client;
}

/**
 * Takes each credential from the flags, else the environment, else the saved login.
 * The token is empty if none has one.
 */
export function credentials(flags: GlobalFlags): { url: string; token: string; agent?: string } {
  const { HOOKHOLD_URL, HOOKHOLD_TOKEN, HOOKHOLD_AGENT } = process.env;
  const typedUrl = flags.url ?? (HOOKHOLD_URL?.trim() || readConfig().current);
  if (typedUrl === undefined) {
    throw new UsageError("No relay is set. Run `hookhold serve`, or `hookhold login URL`, or pass --url and --token.");
  }
  const url = relayUrl(typedUrl);
  const saved = readConfig().relays[url];
  const token = cleanToken(flags.token ?? (HOOKHOLD_TOKEN?.trim() || saved?.token || ""));
  const agent = flags.agent ?? (HOOKHOLD_AGENT?.trim() || agentOfToken(token) || saved?.agent);
  // `--agent "$UNSET"` must fail, and not fall back to another agent.
  if (agent?.trim() === "") throw new UsageError("--agent is empty.");
  return { url, token, agent: agent?.trim().toLowerCase() };
}

export async function openSession(flags: GlobalFlags): Promise<Session> {
  const login = credentials(flags);
  if (!login.token) {
    throw new UsageError(`No token for ${login.url}. Run \`hookhold login ${login.url}\`, or set HOOKHOLD_TOKEN.`);
  }
  return sessionOf({ ...login, ...(await network()) });
}

export function sessionOf(options: ConnectionOptions & Network): Session {
  const quietClient = createClient(options);
  return { ...options, quietClient, client: reportingWarnings(quietClient, queueWarning) };
}

/** A session whose calls also send these fields of JSON, exactly as typed. Parsing them would round long numbers. */
export function sending(session: Session, typed: Record<string, string>): Session {
  const withJson = (body: string): string => {
    const own = Object.entries(JSON.parse(body) as object).map(([name, value]) => [name, JSON.stringify(value)]);
    const fields = Object.entries({ ...Object.fromEntries(own), ...typed });
    return `{${fields.map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(",")}}`;
  };
  return sessionOf({
    ...session,
    fetch: (url, init) => session.fetch(url, { ...init, body: withJson(init?.body as string) }),
  });
}

export async function clientFor(flags: GlobalFlags): Promise<Client> {
  return (await openSession(flags)).client;
}
