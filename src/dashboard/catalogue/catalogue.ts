import { createClient } from "../../client/client";
import type { Output } from "../../protocol/operations";
import type { EventType } from "../../protocol/schemas/relay";
import { type Query, useQuery } from "../state/query";
import { type Session, useSession } from "../state/session";

export function useCatalogue(once?: "once"): Query<EventType[]> {
  const session = useSession();
  return useQuery(() => readCatalogue(session), [session], once);
}

/** Parses JSON so that a number keeps every digit when it is written again, in browsers that can. */
export function parseExactly(text: string): unknown {
  const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown };
  return JSON.parse(text, (_, value, { source }: { source?: string } = {}) =>
    typeof value === "number" && rawJSON && source && String(value) !== source ? rawJSON(source) : value,
  );
}

/** The client would round an example's long numbers, so each answer is parsed again from its text. */
async function readCatalogue({ options }: Session): Promise<EventType[]> {
  let text = "";
  const fetch: typeof options.fetch = async (url, init) => {
    const response = await options.fetch(url, init);
    text = await response.clone().text();
    return response;
  };
  const client = createClient({ ...options, fetch });
  const types: EventType[] = [];
  let cursor: string | undefined;
  do {
    cursor = (await client.listEventTypes({ limit: 1000, cursor })).next ?? undefined;
    types.push(...(parseExactly(text) as Output<"listEventTypes">).data);
  } while (cursor);
  return types.sort((a, b) => a.name.localeCompare(b.name));
}
