// The options for where a webhook is registered, and for the token with which the relay catches up.
import type { Command } from "commander";
import type { Webhook, WebhookInput } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import { given } from "./flags";
import { askHidden, type SecretFlags } from "./input";

export interface CatchUpFlags extends SecretFlags {
  catchUpTokenStdin?: boolean;
  catchUpTokenEnv?: string;
}

export interface SourceFlags extends CatchUpFlags {
  source?: string;
  sourceHookId?: string;
  sourceApiUrl?: string;
}

export function catchUpOptions(command: Command): Command {
  return command
    .option(
      "--catch-up-token-stdin",
      "store a narrow token for the sender's API, so that the relay catches up by itself",
    )
    .option("--catch-up-token-env <name>", "the same, from this environment variable");
}

export function sourceOptions(command: Command): Command {
  command
    .optionsGroup("Catching up:")
    .option("--source <target>", "where it is registered: OWNER/REPO, an organization, app:ID, or stripe")
    .option("--source-hook-id <id>", "the sender's id for it (default: found by its URL)")
    .option("--source-api-url <url>", "for a server of your own");
  return catchUpOptions(command);
}

export async function readCatchUp(flags: CatchUpFlags): Promise<WebhookInput["catchUp"]> {
  const { catchUpTokenStdin: fromStdin, catchUpTokenEnv: name } = flags;
  if (!fromStdin && name === undefined) return undefined;
  if (fromStdin && name !== undefined)
    throw new UsageError("Give only one of --catch-up-token-stdin and --catch-up-token-env.");
  if (fromStdin && (flags.secretStdin || flags.secret === "-") && !process.stdin.isTTY)
    throw new UsageError("Only one of the secret and the token can come from stdin.");
  const token = (fromStdin ? await askHidden("Token for catching up: ") : process.env[name ?? ""])?.trim();
  if (token) return { token };
  // The error does not quote the name, which is the token itself if the user typed a $ before it.
  throw new UsageError(fromStdin ? "The token is empty." : "--catch-up-token-env names no variable that is set.");
}

/** An option that sets one part keeps the others of the `current` webhook's. Another target has another hook. */
export async function sourceOf(flags: SourceFlags, current?: () => Promise<Webhook>): Promise<WebhookInput["source"]> {
  const parts = given({ target: flags.source, hookId: flags.sourceHookId, apiUrl: flags.sourceApiUrl });
  if (Object.keys(parts).length === 0) return undefined;
  const before = (await current?.())?.source;
  return { ...(parts.target === undefined ? before : { apiUrl: before?.apiUrl }), ...parts };
}
