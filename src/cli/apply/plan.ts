import type { Client } from "../../client/client";
import { LIMITS, PLACES } from "../../protocol/limits";
import { CONSUMER_SETTINGS, type Consumer, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { WEBHOOK_SETTINGS, type Webhook } from "../../protocol/schemas/webhooks";
import { counted } from "../output/print";
import type { Current } from "./current";
import type { AgentSettings, ConsumerEntry, SettingsFile, WebhookEntry } from "./file";
import { blame, creating, deleting, type Step, updating } from "./step";

// A setting that the file leaves out goes back to its default. Secrets stay, and so does `enabled`: a run must not undo a pause.
const WEBHOOK_DEFAULTS = { provider: "generic", ...WEBHOOK_SETTINGS.resets };

export function agentSettingsIn({
  agent,
  webhooks,
  consumers,
  eventTypes,
  relay,
  ...settings
}: SettingsFile): AgentSettings {
  return settings;
}

/** The steps from what the agent has to what the file says. Nothing is changed yet. */
export async function plan(
  client: Client,
  file: SettingsFile,
  current: Required<Current>,
  prune: boolean,
): Promise<Step[]> {
  const { agent, webhooks, consumers } = current;
  const settings = agentSettingsIn(file);
  checkTogether(file, current);
  const steps: Step[] = [];
  if (Object.values(settings).some((value) => value !== undefined))
    steps.push(
      await tried({ kind: "agent", id: agent.id }, agent, (dryRun) => client.updateAgent({ ...settings, dryRun })),
    );

  // Consumers come first, so that none misses a new webhook's first event.
  for (const entry of file.consumers ?? []) steps.push(await consumerStep(client, entry, consumers.get(entry.id)));
  for (const entry of file.webhooks ?? []) steps.push(await webhookStep(client, entry, webhooks.get(entry.id)));
  if (!prune) return steps;

  for (const { id } of unlisted(webhooks, file.webhooks)) {
    steps.push(deleting({ kind: "webhook", id }, () => client.deleteWebhook({ id })));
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
    steps.push(deleting({ kind: "consumer", id }, () => client.deleteConsumer({ id })));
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
  const { id, ...given } = entry;
  const subject = { kind: "webhook", id } as const;
  if (!current) {
    await client.createWebhook({ ...entry, dryRun: true }).catch(blame(subject));
    return creating(subject, given, () => client.createWebhook(entry));
  }
  const settings = { ...WEBHOOK_DEFAULTS, ...entry, source: await sourceFor(client, entry, current) };
  return tried(subject, current, (dryRun) => client.updateWebhook({ ...settings, dryRun }));
}

/** A file that names the same place, and no hook, keeps the hook that `connect` has made there. */
async function sourceFor(client: Client, entry: WebhookEntry, { source }: Webhook): Promise<WebhookEntry["source"]> {
  if (!source || !entry.source || entry.source.hookId) return entry.source;
  const settings = { ...WEBHOOK_DEFAULTS, ...entry, dryRun: true };
  const wanted = (await client.updateWebhook(settings).catch(blame({ kind: "webhook", id: entry.id }))).source;
  return wanted?.target === source.target && wanted?.apiUrl === source.apiUrl ? source : entry.source;
}

async function consumerStep(client: Client, entry: ConsumerEntry, current: Consumer | undefined): Promise<Step> {
  const { kind = entry.url ? "http" : "socket", ...settings } = entry;
  const { id, ...given } = settings;
  const subject = { kind: "consumer", id } as const;
  if (!current) {
    await client.createConsumer({ ...entry, dryRun: true }).catch(blame(subject));
    return creating(subject, given, () => client.createConsumer(entry));
  }
  if (kind !== current.kind) {
    throw new Error(`consumer ${id}: it is of the kind ${current.kind}, which cannot change. Give it another id.`);
  }
  const defaults = { ...CONSUMER_SETTINGS.resets, ...(kind === "http" ? ENDPOINT_SETTINGS.resets : {}) };
  return tried(subject, current, (dryRun) => client.updateConsumer({ ...defaults, ...settings, dryRun }));
}

/** A dry run of the change says what differs. */
async function tried(
  subject: Pick<Step, "kind" | "id">,
  before: Record<string, unknown>,
  update: (dryRun: boolean) => Promise<{ changed: string[] }>,
): Promise<Step> {
  const after = await update(true).catch(blame(subject));
  return updating(subject, before, after, after.changed, () => update(false));
}

// A file that has no such section says nothing about it.
function unlisted<T extends { id: string }>(existing: Map<string, T>, listed: { id: string }[] | undefined): T[] {
  return listed ? [...existing.values()].filter(({ id }) => !listed.some((entry) => entry.id === id)) : [];
}
