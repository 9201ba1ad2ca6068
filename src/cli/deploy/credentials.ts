// Calls to Cloudflare's API use the same login as wrangler does.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { cleanToken } from "../../client/address";
import { wrangler } from "./wrangler";

export type AuthHeaders = Record<string, string>;

/** The headers for wrangler's current login, or null if it has none. */
export async function currentLogin(): Promise<AuthHeaders | null> {
  const { CLOUDFLARE_API_TOKEN = "", CLOUDFLARE_API_KEY } = process.env;
  const fromEnvironment = cleanToken(CLOUDFLARE_API_TOKEN);
  if (fromEnvironment && !CLOUDFLARE_API_KEY) return { authorization: `Bearer ${fromEnvironment}` };

  // wrangler copies all that it prints into a log file, so that file goes into a private folder and is removed.
  const folder = mkdtempSync(join(tmpdir(), "hookhold-login-"));
  const env = { WRANGLER_LOG_PATH: folder, WRANGLER_LOG: "log" };
  try {
    const { ok, stdout, stderr } = await wrangler(folder, ["auth", "token", "--json"], { capture: true, env });
    if (!ok && /Not logged in/.test(stderr)) return null;
    if (!ok) throw new Error(`wrangler could not read its login:\n${stripVTControlCharacters(stderr).trim()}`);
    const { token, key, email } = parseLogin(stdout);
    return key && email ? { "x-auth-key": key, "x-auth-email": email } : { authorization: `Bearer ${token}` };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Returns the headers for wrangler's login, and opens the browser for one if there is none. */
export async function logIn(folder: string): Promise<AuthHeaders> {
  const existing = await currentLogin();
  if (existing) return existing;
  if (!process.stdin.isTTY) {
    throw new Error("Not logged in to Cloudflare. Set CLOUDFLARE_API_TOKEN, or use a terminal.");
  }
  const fresh = (await wrangler(folder, ["login"])).ok && (await currentLogin());
  if (!fresh) throw new Error("The login to Cloudflare did not finish. Run the same command again.");
  return fresh;
}

function parseLogin(output: string): Partial<Record<"token" | "key" | "email", string>> {
  try {
    // wrangler may print a notice, about a proxy for instance, around its JSON.
    return JSON.parse(output.slice(output.indexOf("{"), output.lastIndexOf("}") + 1));
  } catch {
    // The parser's own message would quote the token.
    throw new Error("wrangler's login could not be read. Set CLOUDFLARE_API_TOKEN, and run the same command again.");
  }
}
