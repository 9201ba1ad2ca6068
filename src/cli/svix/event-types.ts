import { isDeepStrictEqual } from "node:util";
import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import type { EventType } from "../../protocol/schemas/relay";
import { progress } from "../output/terminal";
import type { SvixEventType } from "./api";
import { type Import, type Outcome, type Tell, tellLeftOut } from "./report";

const DESCRIPTION_LENGTH = 1000;

export async function copyEventTypes(run: Import): Promise<void> {
  const existing = new Map<string, EventType>();
  for await (const type of paginate(run.client.listEventTypes, { limit: 1000 })) existing.set(type.name, type);
  const all = await run.svix.eventTypes();
  const spellings = new Map<string, string>();
  for (const [index, type] of all.entries()) {
    progress(`Event type ${index + 1} of ${all.length}`);
    await run.report.on("eventType", type.name, async (tell) => {
      if (type.archived) return void tell("note", "It is archived, so it is not copied.");
      const twin = spellings.get(type.name.toLowerCase());
      if (twin) return void tell("failed", `It differs from ${twin} only in case, and a filter takes the two for one.`);
      spellings.set(type.name.toLowerCase(), type.name);
      return copyType(run, type, existing.get(type.name), tell);
    });
  }
}

async function copyType(
  { client, dryRun }: Import,
  type: SvixEventType,
  before: EventType | undefined,
  tell: Tell,
): Promise<Outcome> {
  const [latest, ...older] = Object.entries(type.schemas ?? {}).sort(([a], [b]) => Number(b) - Number(a));
  const { examples, example = null } = Object(latest?.[1]) as { examples?: unknown[]; example?: unknown };
  const description = type.description?.trim() ?? "";
  tellLeftOut(tell, {
    "older schemas": older.length,
    "description's end": description.length > DESCRIPTION_LENGTH,
    group: type.groupName,
    deprecation: type.deprecated,
    "feature flags, so every customer sees it": type.featureFlag || type.featureFlags?.length,
  });
  const wanted: EventType = {
    name: type.name,
    description: description.slice(0, DESCRIPTION_LENGTH).trim() || null,
    example: examples?.[0] ?? example,
    schema: latest?.[1] ?? null,
  };
  if (isDeepStrictEqual(before, wanted)) return "unchanged";
  const saved = await client.createEventType({ ...wanted, dryRun }).catch(async (error: unknown) => {
    if (!(error instanceof RelayError && error.status === 400 && wanted.schema)) throw error;
    const plain = await client.createEventType({ ...wanted, schema: null, dryRun });
    tell("note", `Not copied: its schema. ${error.message}`);
    return plain;
  });
  return !before ? "created" : isDeepStrictEqual(before, saved) ? "unchanged" : "updated";
}
