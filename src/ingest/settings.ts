// Each agent's webhooks, kept in the isolate so that an event needs one call to its mailbox.

import type { Env } from "../contract/env";
import { unwrap } from "../contract/result";
import { askIfKnown } from "../contract/stubs";
import type { WebhookRecord } from "../contract/webhook";
import { TokenBucket } from "../runtime/token-bucket";

const MAX_WEBHOOKS = 20_000;
/** Past this size an unknown agent is not remembered, so that a flood of them pushes no real one out. */
const MAX_WITH_UNKNOWN_AGENTS = 1000;
const POLL_MS = 20;
const MAX_POLLS = 250;

export interface Settings {
  webhooks: Map<string, WebhookRecord>;
  /** The tick and the time at which loading them began. */
  tick: number;
  loadedAt: number;
}

const cache = new Map<string, { settings?: Settings; loads: TokenBucket }>();
let cachedWebhooks = 0;
let lastTick = 0;

/** A logical clock that orders requests and loads within the isolate. Cloudflare's own clock stands still between I/O. */
export function nextTick(): number {
  return ++lastTick;
}

export function cachedSettings(agent: string): Settings | undefined {
  return cache.get(agent)?.settings;
}

/**
 * Returns settings whose loading began after `tick`. Reloads are rate-limited, so that a flood of forgeries stays in the
 * Worker: past the limit, requests share the next reload. They poll for it, because a shared promise can hang.
 */
export async function settingsAfter(env: Env, agent: string, tick: number): Promise<Settings> {
  const entry = cache.get(agent) ?? { loads: new TokenBucket(20, 100) };
  cache.set(agent, entry);
  try {
    for (let polls = 0; polls < MAX_POLLS; polls++) {
      if (entry.settings && entry.settings.tick > tick) return entry.settings;
      if (!entry.loads.take(Date.now())) {
        await scheduler.wait(POLL_MS);
        continue;
      }
      const began = { tick: nextTick(), loadedAt: Date.now() };
      const records = await askIfKnown(env, agent, async (mailbox) =>
        unwrap<readonly WebhookRecord[] | null>(await mailbox.webhooks()),
      );
      const settings = { ...began, webhooks: new Map(records?.map((webhook) => [webhook.id, webhook])) };
      if (began.tick > (entry.settings?.tick ?? 0)) {
        if (cache.get(agent) === entry) cachedWebhooks += settings.webhooks.size - (entry.settings?.webhooks.size ?? 0);
        entry.settings = settings;
      }
      return settings;
    }
    throw new Error("The webhook's settings could not be loaded in time.");
  } finally {
    if (!entry.settings?.webhooks.size && cache.size > MAX_WITH_UNKNOWN_AGENTS) forget(agent);
    while (cachedWebhooks > MAX_WEBHOOKS) forget(cache.keys().next().value as string);
  }
}

function forget(agent: string): void {
  cachedWebhooks -= cache.get(agent)?.settings?.webhooks.size ?? 0;
  cache.delete(agent);
}
