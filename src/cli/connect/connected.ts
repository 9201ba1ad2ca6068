// For the commands that work on a webhook which has a source already.
import type { Command } from "commander";
import { findWebhook } from "../../client/provider-secret";
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { cleanSource } from "../../senders/source";
import type { Sender } from "../../senders/types";
import type { Session } from "../session/session";
import { type Link, linkTo } from "./link";
import { checkApiUrl } from "./token";

export interface ApiFlags {
  apiUrl?: string;
}

export function apiUrlOption(command: Command): Command {
  return command.option("--api-url <url>", "confirm the server that gets your token, if `connect` did not run here");
}

/** `getWebhook` is left to say that there is none, because it uses up a secret that is shown once. */
export async function requireWebhook({ quietClient }: Session, id: string): Promise<Webhook> {
  return (await findWebhook(quietClient, id)) ?? quietClient.getWebhook({ id });
}

export function confirmedLink(session: Session, flags: ApiFlags, sender: Sender, source: Source, token: string): Link {
  checkApiUrl(sender, source, flags.apiUrl);
  return linkTo(session, sender, cleanSource(sender, source), token);
}

export function placeOf({ name }: Sender, { target }: Source): string {
  return target ? `${target} at ${name}` : name;
}
