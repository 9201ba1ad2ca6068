// The relay keeps each number of an event type's example as it was spelt, and JSON.parse would round a long one.
// So such a number passes through the client inside a marked object.
import { replaceNumbers } from "../payload/numbers";
import { type Client, type ClientOptions, createClient } from "./client";

/** Not `randomUUID`, which a page on plain HTTP does not have. */
const MARK = crypto.getRandomValues(new Uint32Array(4)).join("-");
const MARKED = new RegExp(`\\{\\s*"${MARK}":\\s*"([^"]+)"\\s*\\}`, "g");

export function parseExactly(json: string): unknown {
  // A mark would hide a malformed number, and shift the position in an error.
  JSON.parse(json);
  return JSON.parse(marked(json));
}

export function stringifyExactly(value: unknown, indent?: number): string {
  return unmarked(JSON.stringify(value, null, indent));
}

/** A client whose answers are as from `parseExactly`, and whose inputs may be. */
export function exactClient(options: ClientOptions & Required<Pick<ClientOptions, "fetch">>): Client {
  return createClient({
    ...options,
    async fetch(url, init) {
      const response = await options.fetch(url, { ...init, body: init.body && unmarked(init.body as string) });
      return response.ok ? new Response(marked(await response.text()), response) : response;
    },
  });
}

function marked(json: string): string {
  return replaceNumbers(json, (number) => (String(Number(number)) === number ? number : `{"${MARK}":"${number}"}`));
}

function unmarked(json: string): string {
  return json.replace(MARKED, "$1");
}
