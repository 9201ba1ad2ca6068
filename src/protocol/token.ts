import { ID_PATTERN } from "./limits";

/** The agent that a token names, or null for any other text, such as the admin token. */
export function agentOfToken(token: string): string | null {
  const [prefix, agent, secret, extra] = token.split(".");
  return prefix === "hh" && agent && ID_PATTERN.test(agent) && secret && extra === undefined ? agent : null;
}

export function formatToken(agent: string, secret: string): string {
  return `hh.${agent}.${secret}`;
}

/** Starts a token that belongs to the relay and to no agent. */
export const RELAY_TOKEN_PREFIX = "hhp.";
