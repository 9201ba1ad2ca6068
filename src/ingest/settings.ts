// Each agent's webhooks, kept in the isolate so that an event needs one call to its mailbox.
import type { Env } from "../contract/env";
import { unwrap } from "../contract/result";
import { askIfKnown } from "../contract/stubs";
import type { WebhookRecord } from "../mailbox/storage/records";
import { Bucket } from "../runtime/token-bucket";

const MAX_WEBHOOKS: number = 20_000;
/** Past this size an unknown agent is not remembered, so that a flood of them pushes no real one out. */
const MAX_WITH_STRANGERS: number = 1000;
const POLL_MS: number = 20;
const MAX_POLLS: number = 250;

export interface Settings {
  webhooks: Map<string, WebhookRecord>;
  /** The ticket and the time at which loading them began. */
  ticket: number;
  loadedAt: number;
}

const cache: Map<string, { settings?: Settings; loads: Bucket }> = new Map();
let cachedWebhooks: number = 0;
let lastTicket: number = 0;

/** Orders requests and loads within the isolate, which the clock cannot do. */
export function takeTicket(): number {
  return ++lastTicket;
}

export function cachedSettings(agent: string): Settings | undefined {
  return cache.get(agent)?.settings;
}

/**
 * Settings whose loading began after `ticket` was taken. Loads are rationed, and past the ration requests share the
 * next one, so a flood of forgeries stays here. They poll for it: a promise shared between requests can hang.
 */
export async function settingsAfter(env: Env, agent: string, ticket: number): Promise<Settings> {
  const entry = cache.get(agent) ?? { loads: new Bucket(20, 100) };
  cache.set(agent, entry);
  try {
    for (let polls = 0; polls < MAX_POLLS; polls++) {
      if (entry.settings && entry.settings.ticket > ticket) return entry.settings;
      if (!entry.loads.take(Date.now())) {
        await scheduler.wait(POLL_MS);
        continue;
      }
      const began = { ticket: takeTicket(), loadedAt: Date.now() };
      const records = await askIfKnown(env, agent, async (mailbox) =>
        unwrap<WebhookRecord[] | null>(await mailbox.webhooks()),
      );
      const settings = { ...began, webhooks: new Map(records?.map((webhook) => [webhook.id, webhook])) };
      if (began.ticket > (entry.settings?.ticket ?? 0)) {
        if (cache.get(agent) === entry) cachedWebhooks += settings.webhooks.size - (entry.settings?.webhooks.size ?? 0);
        entry.settings = settings;
      }
      return settings;
    }
    throw new Error("The webhook's settings could not be loaded in time.");
  } finally {
    if (!entry.settings?.webhooks.size && cache.size > MAX_WITH_STRANGERS) forget(agent);
    while (cachedWebhooks > MAX_WEBHOOKS) forget(cache.keys().next().value as string);
  }
}

function forget(agent: string): void {
  cachedWebhooks -= cache.get(agent)?.settings?.webhooks.size ?? 0;
  cache.delete(agent);
}
