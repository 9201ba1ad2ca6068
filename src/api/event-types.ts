// The catalogue of the event types that the relay's agents publish. The directory stores it.

import type { StoredEventType } from "../contract/directory";
import type { Env } from "../contract/env";
import { type Result, unwrap } from "../contract/result";
import { callDirectory } from "../contract/stubs";
import { parseJson } from "../protocol/check";
import { invalid, RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { cursorPosition } from "../protocol/paging";
import type { EventType } from "../protocol/schemas/relay";
import type { ApiHandlers } from "./context";
import { checkSchema, renewSchemas } from "./event-schemas";
import { keepSpelling } from "./input";

/** So many types of the largest size still fit an RPC message. */
const MAX_PER_PAGE = 200;

export const eventTypeHandlers: ApiHandlers<"createEventType" | "listEventTypes" | "deleteEventType"> = {
  async createEventType(call, { name, description, example = null, schema = null, dryRun }) {
    const stored = {
      name,
      description: description || null,
      example: jsonWithin("example", example, LIMITS.eventTypeExampleBytes),
      schema: schema === null ? null : jsonWithin("schema", schema, LIMITS.eventTypeSchemaBytes),
    };
    if (stored.schema) checkSchema(name, stored.schema, JSON.parse(stored.example));
    unwrap(await callDirectory<Result<void>>(call.env, (directory) => directory.putEventType(stored, dryRun)));
    if (!dryRun) await renewSchemas(call);
    return viewOf(stored);
  },

  async listEventTypes({ env }, { limit, cursor }) {
    cursorPosition(cursor);
    const paging = { limit: Math.min(limit, MAX_PER_PAGE), cursor };
    const { data, next } = await callDirectory(env, (directory) => directory.eventTypes(paging));
    return { data: data.map(viewOf), next };
  },

  async deleteEventType({ env, ctx }, { name }) {
    // The delete's own answer cannot give the 404: a repeated call finds nothing.
    await requireType(env, name);
    await callDirectory(env, (directory) => directory.deleteEventType(name));
    await renewSchemas({ env, ctx });
    return { id: name, deleted: true };
  },
};

export async function exampleOf(env: Env, name: string): Promise<{ type: string; data: NonNullable<unknown> }> {
  const stored = await requireType(env, name);
  return { type: stored.name, data: viewOf(stored).example ?? {} };
}

function jsonWithin(field: string, value: unknown, bytes: number): string {
  const json = JSON.stringify(value);
  if (new TextEncoder().encode(json).length > bytes) throw invalid(field, `may have at most ${bytes / 1024} KiB`);
  return json;
}

function viewOf({ name, description, example, schema }: StoredEventType): EventType {
  return {
    name,
    description,
    example: parseJson(example, keepSpelling),
    schema: parseJson(schema ?? "null", keepSpelling),
  };
}

async function requireType(env: Env, name: string): Promise<StoredEventType> {
  const stored = await callDirectory(env, (directory) => directory.eventType(name));
  if (stored) return stored;
  throw new RelayError(404, "event_type_not_found", `The catalogue has no event type ${JSON.stringify(name)}.`);
}
