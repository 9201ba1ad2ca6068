// The sections of a file that belong to the whole relay, and so need the admin token.
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { differences, hasFields } from "../../protocol/differences";
import type { SettingsFile } from "./file";
import { withNoticeUrl } from "./secrets";
import { blame, creating, deleting, type Step, updating } from "./step";

type Fields = Record<string, unknown>;

export async function planRelay(client: Client, { relay, eventTypes }: SettingsFile, prune: boolean): Promise<Step[]> {
  return [
    ...(relay ? [await relayStep(client, relay)] : []),
    ...(eventTypes ? await eventTypeSteps(client, eventTypes, prune) : []),
  ];
}

async function relayStep(client: Client, written: NonNullable<SettingsFile["relay"]>): Promise<Step> {
  const subject = { kind: "relay", id: "" } as const;
  const before = await client.getRelay().catch(blame(subject));
  const { notify, ...rest } = withNoticeUrl(written, before.notify);
  // A field that a section leaves out goes back to its default. The notices' addresses are kept, as an agent's are.
  const settings = Object.entries(rest).map(([name, value]) => {
    const had = (before as Fields)[name];
    const resets = hasFields(had) && hasFields(value) && Object.fromEntries(Object.keys(had).map((one) => [one, null]));
    return [name, resets ? { ...resets, ...(value as Fields) } : value];
  });
  const change = { ...Object.fromEntries(settings), notify };
  const after = await client.updateRelay({ ...change, dryRun: true }).catch(blame(subject));
  return updating(subject, before, after, changedIn(before, after, Object.keys(change)), () =>
    client.updateRelay(change),
  );
}

async function eventTypeSteps(
  client: Client,
  entries: NonNullable<SettingsFile["eventTypes"]>,
  prune: boolean,
): Promise<Step[]> {
  const current = new Map<string, Fields & { name: string }>();
  for await (const type of paginate(client.listEventTypes)) current.set(type.name.toLowerCase(), type);
  const steps: Step[] = [];
  for (const entry of entries) {
    const subject = { kind: "event type", id: entry.name } as const;
    const before = current.get(entry.name.toLowerCase());
    current.delete(entry.name.toLowerCase());
    const after = await client.createEventType({ ...entry, dryRun: true }).catch(blame(subject));
    const run = (): Promise<object> => client.createEventType(entry);
    const { name: _, ...settings } = entry;
    steps.push(
      before
        ? updating(subject, before, after, changedIn(before, after, Object.keys(after)), run)
        : creating(subject, settings, run),
    );
  }
  const unlisted = prune ? [...current.values()] : [];
  return [
    ...steps,
    ...unlisted.map(({ name }) => deleting({ kind: "event type", id: name }, () => client.deleteEventType({ name }))),
  ];
}

function changedIn(before: Fields, after: Fields, names: string[]): string[] {
  return names.filter((name) => differences(before[name], after[name]).length > 0);
}
