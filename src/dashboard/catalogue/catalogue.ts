import { exactClient } from "../../client/exact-numbers";
import { paginate } from "../../client/paginate";
import type { EventType } from "../../protocol/schemas/relay";
import { type Query, useQuery } from "../state/query";
import { type Session, useSession } from "../state/session";

export function useCatalogue(once?: "once"): Query<EventType[]> {
  const session = useSession();
  return useQuery(() => readCatalogue(session), [session], once);
}

async function readCatalogue({ options }: Session): Promise<EventType[]> {
  const types: EventType[] = [];
  for await (const type of paginate(exactClient(options).listEventTypes, { limit: 1000 })) types.push(type);
  return types.sort((a, b) => a.name.localeCompare(b.name));
}
