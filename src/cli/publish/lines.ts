// Publishing a file with one event on each line, in as few calls as the limits allow.

import { parseJson } from "../../client/client";
import { RelayError } from "../../protocol/errors";
import { newEventId } from "../../protocol/event-id";
import { LIMITS } from "../../protocol/limits";
import type { BulkResult } from "../../protocol/schemas/publishing";
import { type Session, sending } from "../session/session";
import { readLines } from "../system/lines";

/** Leaves room for the list around the events. */
const CALL_BYTES = LIMITS.publishBytes - 1024;

export type LineResult = BulkResult & { line: number };

interface Line {
  line: number;
  agent: string;
  json: string;
}

export interface LineDefaults {
  type?: string;
  /** Gives each line with no `id` one that depends only on this and the line's number. */
  key?: string;
}

/** Yields the outcome of each line that is not blank, in order. */
export async function* publishLines(
  session: Session,
  path: string,
  defaults: LineDefaults,
): AsyncGenerator<LineResult> {
  const held = new Set<string>();
  let call: (Line | LineResult)[] = [];
  let [number, bytes] = [0, 0];
  for await (const text of readLines(path)) {
    number += 1;
    if (text.trim() === "") continue;
    const line = lineOf(number, text.trim(), session.agent, defaults);
    const size = "json" in line ? Buffer.byteLength(line.json) + 1 : 0;
    if (call.length === LIMITS.eventsPerCall || bytes + size > CALL_BYTES) {
      yield* await send(session, call, held);
      [call, bytes] = [[], 0];
    }
    call.push(line);
    bytes += size;
  }
  yield* await send(session, call, held);
}

function lineOf(line: number, text: string, agent: string | undefined, { type, key }: LineDefaults): Line | LineResult {
  const own = text.startsWith("{") && (parseJson(text) as { agent?: unknown } | null);
  if (!own) return refused(line, 400, "invalid_json", "It is not a JSON object. Put each event on one line.");
  const id = key && newEventId(`${line} ${key}`);
  // The line stays as it was written, and of two equal keys the last counts.
  const members = [JSON.stringify({ agent, type, id }), text].map((object) => object.slice(1, -1).trim());
  const json = `{${members.filter(Boolean).join(",")}}`;
  if (Buffer.byteLength(json) >= CALL_BYTES) return refused(line, 413, "body_too_large", "It is over 8 MiB.");
  return {
    line,
    agent: String(own.agent ?? agent)
      .trim()
      .toLowerCase(),
    json,
  };
}

/** `held` has the agents with an event that must be sent again. Their later events would overtake it, so they are not sent. */
async function send(session: Session, call: (Line | LineResult)[], held: Set<string>): Promise<LineResult[]> {
  const lines = call.filter((one): one is Line => "json" in one && !held.has(one.agent));
  const { client } = sending(session, { events: `[${lines.map(({ json }) => json).join(",")}]` });
  const explain = (error: unknown): never => {
    if (error instanceof RelayError) error.message = `Publishing stopped at line ${lines[0]?.line}: ${error.message}`;
    throw error;
  };
  const { results } = lines.length > 0 ? await client.publishEvents({ events: [] }).catch(explain) : { results: [] };
  return call.map((one) => {
    if (!("json" in one)) return one;
    const result = results[lines.indexOf(one)];
    if (result?.error?.status === 502) held.add(one.agent);
    if (result) return { line: one.line, ...result };
    return refused(one.line, 502, "held_back", "An earlier event of this agent must be sent again first.");
  });
}

function refused(line: number, status: number, code: string, message: string): LineResult {
  return { line, received: false, error: { status, code, message } };
}
