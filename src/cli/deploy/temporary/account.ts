// Having wrangler make a temporary account, and running wrangler on that account alone.
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { note } from "../../output/terminal";
import { wrangler } from "../wrangler";

export interface TemporaryAccount {
  id: string;
  apiToken: string;
  /** Whoever opens it owns the account. */
  claimUrl: string;
  expiresAt: string;
}

interface WranglersRecord {
  account: { id: string; apiToken: string; expiresAt: string };
  claim: { url: string; expiresAt: string };
}

const OWN_ACCOUNT = /^(CLOUDFLARE|CF)_(API_TOKEN|API_KEY|EMAIL|ACCOUNT_ID|AUTH_PROFILE|ENV)$/;

/** wrangler refuses a temporary account to anyone who is logged in. Here it sees no login, and so changes none. */
export function loggedOut(folder: string): NodeJS.ProcessEnv {
  const home = join(folder, "home");
  // If this folder is there, wrangler keeps its files in it on every system.
  mkdirSync(join(home, ".wrangler"), { recursive: true });
  const own = Object.keys(process.env).filter((name) => OWN_ACCOUNT.test(name));
  return {
    ...Object.fromEntries(own.map((name) => [name, undefined])),
    HOME: home,
    USERPROFILE: home,
    XDG_CONFIG_HOME: home,
    WRANGLER_CACHE_DIR: join(home, "cache"),
    WRANGLER_API_ENVIRONMENT: undefined,
    CLOUDFLARE_AUTH_USE_KEYRING: "false",
    WRANGLER_WRITE_LOGS: "false",
    WRANGLER_LOG_PATH: join(home, "logs"),
    // The user's own choice about these is in the home that wrangler does not see.
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_SEND_ERROR_REPORTS: "false",
  };
}

/** Call it only once the user has accepted the terms. `home` is the newer wrangler's folder. */
export async function createAccount(folder: string, home: string): Promise<TemporaryAccount> {
  note("Making a temporary Cloudflare account.");
  // Any command with --temporary makes the account. This one changes nothing else, and its output, which has the
  // claim URL, can be held back.
  const env = loggedOut(folder);
  const { stderr } = await wrangler(folder, ["kv", "namespace", "list", "--temporary"], { capture: true, env, home });
  const file = join(folder, "home", ".wrangler", "wrangler-temporary-account.toml");
  if (!existsSync(file)) {
    const reason = stripVTControlCharacters(stderr).replace(/^.*claim.*$/gim, "");
    throw new Error(`wrangler made no temporary account:\n${reason.trim()}\nRun the same command to try again.`);
  }
  try {
    const { experimental_readRawConfig: readToml } = await import("wrangler");
    const { account, claim } = readToml({ config: file }).rawConfig as unknown as WranglersRecord;
    const expiresAt = new Date(Math.min(Date.parse(account.expiresAt), Date.parse(claim.expiresAt))).toISOString();
    return { id: account.id, apiToken: account.apiToken, claimUrl: claim.url, expiresAt };
  } catch {
    // The parser's own message could quote the token.
    throw new Error("wrangler's record of the temporary account could not be read. Deploy without --temporary.");
  }
}
