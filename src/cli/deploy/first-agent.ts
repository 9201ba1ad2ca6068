// A first deploy ends by making an agent. Until it has, the login says so, and the next deploy makes it.
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "../../client/client";
import { RelayError } from "../../protocol/errors";
import { note } from "../output/terminal";
import { type Login, readConfig, writeConfig } from "../session/config";
import { network } from "../session/network";

const AGENT = "me";
/** A new address takes about 15 s to serve, and a new workers.dev subdomain can take minutes. */
const PATIENCE_MS = 180_000;
const CALL_MS = 15_000;
const PAUSE_MS = 1000;

type PlannedLogin = Login & { needsAgent?: true };

export function planFirstAgent(url: string): void {
  const config = readConfig();
  const login: PlannedLogin | undefined = config.relays[url];
  if (login && !login.agent) login.needsAgent = true;
  writeConfig(config);
}

/** If one is planned, makes the agent through `url`, and saves it in the logins of all these addresses. */
export async function makeFirstAgent(url: string, addresses: string[]): Promise<string | undefined> {
  const { relays } = readConfig();
  const planned = addresses.map((one): PlannedLogin | undefined => relays[one]).find((login) => login?.needsAgent);
  if (!planned) return undefined;
  await createWhenServing(url, planned.token);

  const config = readConfig();
  for (const address of addresses) {
    const login: PlannedLogin | undefined = config.relays[address];
    if (login?.needsAgent) config.relays[address] = { ...login, agent: AGENT, needsAgent: undefined } as PlannedLogin;
  }
  writeConfig(config);
  return AGENT;
}

async function createWhenServing(url: string, token: string): Promise<void> {
  const client = createClient({ url, token, ...(await network()) });
  const deadline = Date.now() + PATIENCE_MS;
  for (let tries = 1; ; tries++) {
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(new Error(`${url} did not answer.`)), CALL_MS);
    try {
      await client.createAgent({ id: AGENT }, { signal: abort.signal });
      return;
    } catch (error) {
      // An earlier try made it, and did not get the answer.
      if (error instanceof RelayError && error.code === "agent_exists") return;
      // Even a 401 can pass: the version from before the upload answers for some seconds.
      if (Date.now() > deadline) {
        throw new Error(
          `The relay is deployed, but has no agent yet. ${(error as Error).message}\nTo finish, run the same command again.`,
        );
      }
      if (tries === 1) note(`Waiting for ${url} to answer. That usually takes about 15 seconds.`);
    } finally {
      clearTimeout(timer);
    }
    await sleep(PAUSE_MS);
  }
}
