// Giving both ends a new secret, so that no event is refused: the relay takes it first, and keeps the old one for a while.

import { setTimeout as sleep } from "node:timers/promises";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { SenderError } from "../../senders/error";
import type { Hook } from "../../senders/types";
import { warn } from "../output/terminal";
import type { Link } from "./link";

/** A hook that is removed takes along what it has yet to send. */
const DRAIN_MS = 2000;

export interface SecretChange {
  /** The hook that the sender has now, if any. */
  hook?: Hook;
  events: string[];
  /** Random if left out. */
  secret?: string;
  /** The webhook has just been made with `secret`, so it has no old one to keep. */
  isNew?: boolean;
  overlapSeconds?: number;
}

/** The source is `unfinished` from here on, until the caller calls `finish`. */
export async function changeSecret(
  link: Link,
  webhook: Webhook,
  change: SecretChange,
): Promise<{ hook: Hook; secret: string }> {
  const { client, sender, api } = link;
  const { id, url } = webhook;
  const { hook: old, events, isNew } = change;
  const overlapSeconds = isNew ? 0 : change.overlapSeconds;
  const takeHere = async (secret?: string): Promise<string> =>
    (await client.rotateWebhook({ id, secret, overlapSeconds })).secret;
  await client.updateWebhook({ id, source: { ...api.source, hookId: old?.id, unfinished: true } });

  const { replacing } = sender;
  if (!replacing) {
    const settings = { url, events, secret: await takeHere(change.secret) };
    return {
      secret: settings.secret,
      hook: await (old ? sender.update(api, old, settings) : sender.create(api, settings)),
    };
  }
  // The new hook sends nothing until the relay has its secret, and the old one goes on until the new one sends.
  const ours = replacing.makesSecret ? undefined : await takeHere(change.secret);
  const quiet = await sender.create(api, { url, events: replacing.quietEvents, secret: ours }, old);
  if (!ours && !quiet.secret) throw new Error(`${sender.name} made the hook, but gave no secret for it.`);
  const secret = ours ?? (await takeHere(quiet.secret));
  const hook = await sender.update(api, quiet, { url, events });
  await client.updateWebhook({ id, source: { ...api.source, hookId: hook.id, unfinished: true } });
  return { hook, secret };
}

export function isQuiet({ sender }: Link, { events }: Hook): boolean {
  return String(events) === sender.replacing?.quietEvents.join();
}

/** Removes the hooks that another has taken the place of. */
export async function retire(link: Link, { gaps }: Webhook, hooks: Hook[]): Promise<void> {
  const { sender, api } = link;
  const { replacing } = sender;
  if (replacing && !replacing.makesSecret) {
    const sending = hooks.filter((one) => one.isActive && !isQuiet(link, one));
    for (const hook of sending) await sender.update(api, hook, { url: hook.url, events: replacing.quietEvents });
    if (hooks.length > 0 && gaps.length > 0) {
      warn(`The old hook stays at ${sender.name}, with no events, because its recent deliveries may hold missed ones.`);
      return;
    }
    if (sending.length > 0) await sleep(DRAIN_MS);
  }
  for (const hook of hooks) await sender.remove(api, hook);
}

export function finish({ client, api }: Link, { id, url }: Webhook, hook: Hook): Promise<Webhook> {
  const { origin } = new URL(url);
  return client.updateWebhook({ id, source: { ...api.source, hookId: hook.id, origin, unfinished: undefined } });
}

/** Adds what the owner must know after a failure half way. */
export async function halfWay({ client, sender }: Link, id: string, error: unknown): Promise<never> {
  const webhook = await client.getWebhook({ id }).catch(() => null);
  if (error instanceof Error && (!webhook || webhook.source?.unfinished)) {
    const ends = webhook?.previousSecrets.map(({ until }) => until).sort()[0];
    const deadline = ends ? `, before ${ends}: the secret that ${sender.name} has may end then` : "";
    const needsMending =
      error instanceof SenderError && error.problem !== "unavailable" && error.problem !== "rate_limited";
    error.message += ` ${needsMending ? "Mend that, and run the" : "Run the same"} command again to finish${deadline}.`;
  }
  throw error;
}
