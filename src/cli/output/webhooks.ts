// Webhooks as a person reads them. With --json they are printed as the relay gave them.
import { webhookCondition } from "../../client/condition";
import type { Webhook } from "../../protocol/schemas/webhooks";
import type { GlobalFlags } from "../options/flags";
import type { SecretFlags } from "../options/input";
import { overlapsText } from "./consumers";
import { printList, printRecord } from "./print";

export function printWebhooks(flags: GlobalFlags, webhooks: AsyncIterable<Webhook>): Promise<void> {
  // Scripts pick a piped line's cells by position, so a new column goes at the end there.
  const columns = process.stdout.isTTY
    ? (["id", "provider", "state", "lastVerifiedAt", "url"] as const)
    : (["id", "provider", "enabled", "url", "state", "lastVerifiedAt"] as const);
  const none = "No webhooks yet. Try: hookhold webhooks create";
  return printList(flags, webhooks, [...columns], none, (webhook: Webhook) => ({ state: webhookCondition(webhook) }));
}

/** A secret that no sender will use is left out: a stand-in, or what the key in a URL is made from. */
export function printWebhook(flags: GlobalFlags & SecretFlags, webhook: Webhook): Promise<void> {
  if (flags.json) return printRecord(flags, webhook);
  const { id, health, secret, awaitingSecret, provider } = webhook;
  const cause = health.lastError ? ` (${health.lastError}): see hookhold webhooks rejections ${id}` : "";
  return printRecord(flags, {
    ...{ id, state: webhookCondition(webhook) },
    ...webhook,
    health: health.status + cause,
    signsTimestamp: null,
    catchesUp: webhook.catchesUp || null,
    catchingUp: webhook.catchingUp || null,
    hasMoved: webhook.hasMoved || null,
    gaps: webhook.gaps.map(({ from, to, cause }) => `${from} to ${to} (${cause})`).join(", ") || null,
    conflicts: webhook.conflicts || null,
    unidentified: webhook.unidentified || null,
    previousSecrets: overlapsText(webhook),
    secret: awaitingSecret || provider === "none" ? null : secret,
  });
}
