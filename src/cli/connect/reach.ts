// Whether a sender can reach the relay: as far as addresses tell, and then by having it try.
import { setTimeout as sleep } from "node:timers/promises";
import { isLoopback, isPublic } from "../../protocol/public-host";
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { PROBE_PATH } from "../../protocol/senders";
import { SenderError } from "../../senders/error";
import { apiUrlOf } from "../../senders/source";
import type { Hook, Sender } from "../../senders/types";
import { UsageError } from "../errors";
import { progress } from "../output/terminal";
import type { Link } from "./link";

const POLL_MS = 150;

export interface Reach {
  /** `refused`: it came, and did not verify. `untested`: the sender has no way to try. */
  outcome: "reached" | "refused" | "silent" | "untested";
  detail?: string;
}

export function checkReachable(sender: Sender, source: Source, webhookUrl: string): void {
  const [ours, theirs] = [new URL(webhookUrl), new URL(apiUrlOf(sender, source))];
  // A server of your own may have a public name, and yet share a private network with the relay.
  const isOut = !source.apiUrl ? !isPublic(ours.hostname) : isLoopback(ours.hostname) && !isLoopback(theirs.hostname);
  if (!isOut) return;
  throw new UsageError(
    `${sender.name} cannot reach ${ours.origin}, so nothing was changed. Put a relay on the internet with ` +
      "`hookhold deploy --temporary`, or give this one an address that the sender reaches, such as a tunnel's, with " +
      "`hookhold serve --public-url URL`.",
  );
}

/** `secret` is the webhook's, if this command knows it. `before` is the webhook from before the sender had the hook. */
export async function testReach(
  link: Link,
  before: Webhook,
  hook: Hook & { isNew?: boolean },
  secret: string | undefined,
  waitMs: number,
): Promise<Reach> {
  const { sender, api } = link;
  const { test } = sender;
  if (test && !test.isFakePush) {
    // GitHub pings a new hook by itself.
    if (!hook.isNew) await test.send(api, hook);
    const reach = await watch(link, before, waitMs);
    return reach.outcome === "silent" ? { ...reach, detail: await lastAnswer(link, hook) } : reach;
  }
  if (!test || !secret) {
    const why = test
      ? "Its test needs the secret, which this command was not given."
      : `${sender.name}'s API has no test.`;
    const last = before.lastVerifiedAt && !secret ? ` It last did at ${before.lastVerifiedAt}.` : "";
    return { outcome: "untested", detail: why + last };
  }
  // The test is a push that looks real, so it goes to a hook of its own, whose requests are no events.
  const probe = await sender.create(api, { url: before.url + PROBE_PATH, events: ["push"], secret });
  try {
    const why = await test.send(api, probe);
    return why ? { outcome: "untested", detail: why } : await watch(link, before, waitMs);
  } catch (error) {
    if (!(error instanceof SenderError) || error.problem !== "refused") throw error;
    return { ...(await watch(link, before, 0)), detail: error.message };
  } finally {
    await sender.remove(api, probe);
  }
}

async function watch({ client, sender }: Link, before: Webhook, waitMs: number): Promise<Reach> {
  progress(`Waiting for ${sender.name} to call`);
  for (const deadline = Date.now() + waitMs; ; await sleep(POLL_MS)) {
    const { lastVerifiedAt, lastRejectedAt } = await client.getWebhook({ id: before.id });
    if (lastVerifiedAt !== before.lastVerifiedAt) return { outcome: "reached" };
    if (lastRejectedAt !== before.lastRejectedAt) return { outcome: "refused" };
    if (Date.now() >= deadline) return { outcome: "silent" };
  }
}

async function lastAnswer({ sender, api }: Link, hook: Hook): Promise<string | undefined> {
  const [latest] = (await sender.log?.page(api, hook, 0))?.events ?? [];
  return latest && `Its log shows ${latest.status ? `HTTP ${latest.status}` : "no answer"} for its latest try.`;
}
