// The user's own token for a sender's API. It goes to that API alone, and never to the relay.
import { spawnSync } from "node:child_process";
import { cleanToken } from "../../client/address";
import type { Source } from "../../protocol/schemas/catch-up";
import { appOf } from "../../senders/github";
import { apiUrlOf, cleanApiUrl } from "../../senders/source";
import type { Sender } from "../../senders/types";
import { UsageError } from "../errors";
import { readConfig, writeConfig } from "../session/config";

const APP_KEY = "GITHUB_APP_PRIVATE_KEY";

export function findToken(sender: Sender, source: Source): string | undefined {
  if (appOf(source)) return process.env[APP_KEY]?.trim() || undefined;
  const set = sender.tokenVariables.map((name) => cleanToken(process.env[name] ?? "")).find(Boolean);
  if (set || sender.name !== "GitHub") return set;
  const host = new URL(apiUrlOf(sender, source)).host.replace(/^api\./, "");
  const { status, stdout } = spawnSync("gh", ["auth", "token", "--hostname", host], {
    encoding: "utf8",
    timeout: 10_000,
  });
  return (status === 0 && stdout.trim()) || undefined;
}

export function noToken(sender: Sender, source: Source, otherWay: string = ""): UsageError {
  if (appOf(source)) return new UsageError(`Set ${APP_KEY} to the text of the App's .pem file. ${otherWay}`.trim());
  const login = sender.name === "GitHub" ? ", or run `gh auth login`" : "";
  const needs = `It needs ${sender.permission}, and is not stored.`;
  return new UsageError(
    `Set ${sender.tokenVariables[0]} to a token for ${sender.name}${login}. ${needs} ${otherWay}`.trim(),
  );
}

/** Whoever can change a webhook can change its source. So an address from there gets no token until the user has named it. */
export function checkApiUrl(sender: Sender, source: Source, typed: string | undefined): void {
  const apiUrl = apiUrlOf(sender, source);
  if (typed !== undefined && cleanApiUrl(sender, typed, "--api-url") !== apiUrl)
    throw new UsageError(`--api-url: this webhook is registered at ${apiUrl}, and not there.`);
  if (typed !== undefined || !source.apiUrl || readConfig().senders?.includes(entryOf(sender, source))) return;
  throw new UsageError(`This would send your token to ${apiUrl}. If that is your server, add: --api-url ${apiUrl}`);
}

export function rememberApiUrl(sender: Sender, source: Source): void {
  const config = readConfig();
  const entry = entryOf(sender, source);
  if (!source.apiUrl || config.senders?.includes(entry)) return;
  writeConfig({ ...config, senders: [...(config.senders ?? []), entry] });
}

function entryOf({ name }: Sender, { apiUrl }: Source): string {
  return `${name} ${apiUrl}`;
}
