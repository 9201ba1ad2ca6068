// The catalogue of the event types that the relay's agents publish. The directory stores it.
import type { StoredEventType } from "../contract/directory";
import type { Env } from "../contract/env";
import { callDirectory } from "../contract/stubs";
import { parseJson } from "../protocol/check";
import { invalid, RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { cursorPosition } from "../protocol/paging";
import type { EventType } from "../protocol/schemas/relay";
import type { ApiHandlers } from "./context";
import { keepSpelling } from "./input";

/** So many examples of the largest size still fit an RPC message. */
const MAX_PER_PAGE = 200;

export const eventTypeHandlers: ApiHandlers<"createEventType" | "listEventTypes" | "deleteEventType"> = {
  async createEventType({ env }, { name, description, example = null, dryRun }) {
    const stored = { name, description: description || null, example: JSON.stringify(example) };
    if (new TextEncoder().encode(stored.example).length > LIMITS.eventTypeExampleBytes)
      throw invalid("example", `may have at most ${LIMITS.eventTypeExampleBytes / 1024} KiB`);
    if (dryRun || (await callDirectory(env, (directory) => directory.putEventType(stored)))) return viewOf(stored);
    throw new RelayError(409, "limit_reached", `The catalogue can have at most ${LIMITS.eventTypes} event types.`);
  },

  async listEventTypes({ env }, { limit, cursor }) {
    cursorPosition(cursor);
    const paging = { limit: Math.min(limit, MAX_PER_PAGE), cursor };
    const { data, next } = await callDirectory(env, (directory) => directory.eventTypes(paging));
    return { data: data.map(viewOf), next };
  },

  async deleteEventType({ env }, { name }) {
    // The delete's own answer cannot give the 404: a repeated call finds nothing.
    await requireType(env, name);
    await callDirectory(env, (directory) => directory.deleteEventType(name));
    return { id: name, deleted: true };
  },
};

export async function exampleOf(env: Env, name: string): Promise<{ type: string; data: NonNullable<unknown> }> {
  const stored = await requireType(env, name);
  return { type: stored.name, data: viewOf(stored).example ?? {} };
}

function viewOf({ name, description, example }: StoredEventType): EventType {
  return { name, description, example: parseJson(example, keepSpelling) };
}

async function requireType(env: Env, name: string): Promise<StoredEventType> {
  const stored = await callDirectory(env, (directory) => directory.eventType(name));
  if (stored) return stored;
  throw new RelayError(404, "event_type_not_found", `The catalogue has no event type ${JSON.stringify(name)}.`);
}
