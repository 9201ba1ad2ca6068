// The relay keeps each number of an event type's example as it was spelt, and JSON.parse would round a long one.
// So such a number passes through the client inside a marked object.
import { randomUUID } from "node:crypto";
import { type Client, createClient } from "../../client/client";
import type { Session } from "../session/session";

const MARK = randomUUID();
const MARKED = new RegExp(`\\{"${MARK}":"([^"]+)"\\}`, "g");

function marked(json: string): string {
  return json.replace(/"(?:[^"\\]|\\.)*"|-?\d[-+.\deE]*/g, (token) =>
    token.startsWith('"') || String(Number(token)) === token ? token : `{"${MARK}":"${token}"}`,
  );
}

export function parseExactly(json: string): unknown {
  return JSON.parse(marked(json));
}

export function stringifyExactly(value: unknown): string {
  return unmarked(JSON.stringify(value));
}

function unmarked(json: string): string {
  return json.replace(MARKED, "$1");
}

/** A client whose answers are as from `parseExactly`, and whose inputs may be. */
export function exactClient(session: Session): Client {
  return createClient({
    ...session,
    async fetch(url, init) {
      const response = await session.fetch(url, { ...init, body: init.body && unmarked(init.body as string) });
      return response.ok ? new Response(marked(await response.text())) : response;
    },
  });
}
