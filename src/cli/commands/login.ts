import type { Command } from "commander";
import { cleanToken } from "../../client/address";
import { action, examples, type GlobalFlags } from "../options/flags";
import { askHidden } from "../options/input";
import { printDone } from "../output/print";
import { warn } from "../output/terminal";
import { configPath, readConfig, saveLogin, writeConfig } from "../session/config";
import { credentials, openSession } from "../session/session";

export function define(command: Command): void {
  command
    .argument("[url]", "the relay's address")
    .option("--token-stdin", "read the token from stdin or ask for it, even if one is saved")
    .option("--forget", "remove the saved login");
  examples(
    command,
    "hookhold login https://hookhold.example.workers.dev",
    "hookhold login https://hookhold.example.workers.dev --token-stdin < token.txt",
    "hookhold login --agent shop",
  );
  action(command, login);
}

async function login(flags: GlobalFlags & { tokenStdin?: boolean; forget?: boolean }, typed?: string): Promise<void> {
  const known = credentials({ ...flags, url: typed ?? flags.url });
  const { url } = known;
  if (flags.forget) return forget(flags, url);

  // The dashboard link that `serve` prints holds both the address and the token.
  const linked = new URLSearchParams(typed?.split("#")[1]).get("token");
  const needsAsking = flags.tokenStdin || flags.token === "-" || !(linked || known.token);
  const token = cleanToken(needsAsking ? await askHidden("Token: ") : linked || known.token);
  const { client, agent } = await openSession({ ...flags, url, token });
  const me = await client.me();
  if (flags.agent) await client.listDeliveries({ limit: 1 });

  saveLogin(url, { token, agent: me.agent ?? agent });
  const who = me.agent
    ? `${me.agent} (${me.scope})`
    : `${me.scope === "admin" ? "admin" : "a publisher to all agents"}${agent ? `, for the agent ${agent}` : ""}`;
  const result = { url, scope: me.scope, agent: me.agent ?? agent ?? null };
  await printDone(flags, result, `Logged in to ${url} as ${who}. Saved in ${configPath()}.`);
  const overriding = { HOOKHOLD_URL: url, HOOKHOLD_TOKEN: token };
  for (const [name, value] of Object.entries(overriding)) {
    if ((process.env[name] || value) !== value) warn(`${name} is set, and comes before the saved login.`);
  }
}

function forget(flags: GlobalFlags, url: string): Promise<void> {
  const { current, relays } = readConfig();
  if (!relays[url]) throw new Error(`No login is saved for ${url}.`);
  delete relays[url];
  writeConfig({ ...readConfig(), current: current === url ? undefined : current, relays });
  return printDone(flags, { url, forgotten: true }, `Forgot the login for ${url}.`);
}
