import type { Client } from "../../client/client";
import { RelayError } from "../../protocol/errors";
import { LIMITS, PLACES } from "../../protocol/limits";
import { CONSUMER_SETTINGS, type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { WEBHOOK_SETTINGS, type Webhook } from "../../protocol/schemas/webhooks";
import { counted } from "../output/print";
import type { Current } from "./current";
import type { ConsumerEntry, SettingsFile, WebhookEntry } from "./file";

export interface Step {
  kind: "agent" | "webhook" | "consumer";
  id: string;
  action: "create" | "update" | "delete" | "keep";
  changed: string[];
  run(): Promise<object>;
}

// A setting that the file leaves out goes back to its default. Secrets stay, and so does `enabled`: a run must not undo a pause.
const WEBHOOK_DEFAULTS = { provider: "generic", ...WEBHOOK_SETTINGS.resets };

/** The steps from what the relay has to what the file says. Nothing is changed yet. */
export async function plan(client: Client, file: SettingsFile, current: Current, prune: boolean): Promise<Step[]> {
  const { agent, webhooks, consumers } = current;
  const { limits, notify } = file;
  checkTogether(file, current);
  const steps: Step[] = [];
  if (limits || notify !== undefined) {
    steps.push(await updating("agent", agent.id, (dryRun) => client.updateAgent({ limits, notify, dryRun })));
  }

  // Consumers come first, so that none misses a new webhook's first event.
  for (const entry of file.consumers ?? []) steps.push(await consumerStep(client, entry, consumers.get(entry.id)));
  for (const entry of file.webhooks ?? []) steps.push(await webhookStep(client, entry, webhooks.get(entry.id)));
  if (!prune) return steps;

  for (const { id } of unlisted(webhooks, file.webhooks)) {
    steps.push({ kind: "webhook", id, action: "delete", changed: [], run: () => client.deleteWebhook({ id }) });
  }
  for (const { id, pending, ephemeral, standby } of unlisted(consumers, file.consumers)) {
    // An ephemeral consumer belongs to someone's running `listen`, and expires by itself.
    if (ephemeral) continue;
    if (pending > 0 && !standby) {
      throw new Error(
        `--prune would delete the consumer ${id} with ${counted(pending, "event")} waiting, so nothing was changed. ` +
          `List it in the file, or run: hookhold consumers delete ${id}`,
      );
    }
    steps.push({ kind: "consumer", id, action: "delete", changed: [], run: () => client.deleteConsumer({ id }) });
  }
  return steps;
}

/** The relay tries each entry against what it has now, so it cannot see what is wrong only with all of them in place. */
function checkTogether({ webhooks = [], consumers = [] }: SettingsFile, current: Current): void {
  // The portal's endpoints have places of their own, and so have the ephemeral consumers of narrow tokens.
  const lasting = [...current.consumers.values()].filter(({ ephemeral }) => !ephemeral);
  const after = [...new Map([...lasting, ...consumers].map(({ id, portal }) => [id, portal])).values()];
  for (const [kind, count, most] of [
    ["webhook", new Set([...current.webhooks.keys(), ...webhooks.map(({ id }) => id)]).size, LIMITS.webhooksPerAgent],
    ["consumer", after.filter((portal) => !portal).length, LIMITS.consumersPerAgent],
    ["portal endpoint", after.filter(Boolean).length, PLACES["portal endpoint"].owner],
  ] as const) {
    if (count > most)
      throw new Error(`This would make ${counted(count, kind)}, and an agent may have ${most}. Nothing was changed.`);
  }
  const waiting = webhooks.find(({ reply }) => consumers.some(({ id, batch }) => batch && id === reply?.consumer));
  if (waiting)
    throw new Error(
      `webhook ${waiting.id}: its reply's consumer takes batches, and a batch has no reply. Nothing was changed.`,
    );
}

async function webhookStep(client: Client, entry: WebhookEntry, current: Webhook | undefined): Promise<Step> {
  const { id } = entry;
  if (!current) {
    await client.createWebhook({ ...entry, dryRun: true }).catch(blame("webhook", id));
    return { kind: "webhook", id, action: "create", changed: [], run: () => client.createWebhook(entry) };
  }
  const settings = { ...WEBHOOK_DEFAULTS, ...entry, source: await sourceFor(client, entry, current) };
  return updating("webhook", id, (dryRun) => client.updateWebhook({ ...settings, dryRun }));
}

/** A file that names the same place, and no hook, keeps the hook that `connect` has made there. */
async function sourceFor(client: Client, entry: WebhookEntry, { source }: Webhook): Promise<WebhookEntry["source"]> {
  if (!source || !entry.source || entry.source.hookId) return entry.source;
  const settings = { ...WEBHOOK_DEFAULTS, ...entry, dryRun: true };
  const wanted = (await client.updateWebhook(settings).catch(blame("webhook", entry.id))).source;
  return wanted?.target === source.target && wanted?.apiUrl === source.apiUrl ? source : entry.source;
}

async function consumerStep(client: Client, entry: ConsumerEntry, current: Consumer | undefined): Promise<Step> {
  const { kind = entry.url ? "http" : "socket", ...settings } = entry;
  const { id } = entry;
  if (!current) {
    await client.createConsumer({ ...entry, dryRun: true }).catch(blame("consumer", id));
    return { kind: "consumer", id, action: "create", changed: [], run: () => client.createConsumer(entry) };
  }
  if (kind !== current.kind) {
    throw new Error(`consumer ${id}: it is of the kind ${current.kind}, which cannot change. Give it another id.`);
  }
  const defaults = { ...CONSUMER_SETTINGS.resets, ...(kind === "http" ? ENDPOINT_SETTINGS.resets : {}) };
  return updating("consumer", id, (dryRun) => client.updateConsumer({ ...defaults, ...settings, dryRun }));
}

async function updating(
  kind: Step["kind"],
  id: string,
  update: (dryRun: boolean) => Promise<{ changed: string[] }>,
): Promise<Step> {
  const { changed } = await update(true).catch(blame(kind, id));
  return { kind, id, action: changed.length > 0 ? "update" : "keep", changed, run: () => update(false) };
}

/** Says which entry the relay refused. */
export function blame(kind: Step["kind"], id: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof RelayError
      ? new RelayError(error.status, error.code, `${kind} ${id}: ${error.message}`)
      : error;
  };
}

// A file that has no such section says nothing about it.
function unlisted<T extends { id: string }>(existing: Map<string, T>, listed: { id: string }[] | undefined): T[] {
  return listed ? [...existing.values()].filter(({ id }) => !listed.some((entry) => entry.id === id)) : [];
}
