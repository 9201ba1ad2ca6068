import type { ClientOptions } from "../../client/client";
import { paginate } from "../../client/paginate";
import { Store } from "./store";

/** The dashboard is served by the relay that it shows, perhaps under a proxy's path. */
export const RELAY_URL = location.origin + location.pathname.replace(/\/[^/]*$/, "");

export const reachable: Store<boolean> = new Store(true);

export function clientOptions(token: string, agent?: string): ClientOptions & { fetch: typeof observedFetch } {
  return { url: RELAY_URL, token, agent, fetch: observedFetch };
}

type List<T> = (input?: { limit?: number; cursor?: string }) => Promise<{ data: T[]; next: string | null }>;

/** Fetches every page of a list, and sorts the items by id. */
export async function listAll<T extends { id: string }>(list: List<T>): Promise<T[]> {
  const items: T[] = [];
  for await (const item of paginate(list, { limit: 1000 })) items.push(item);
  return items.sort((a, b) => a.id.localeCompare(b.id));
}

async function observedFetch(url: string, init: RequestInit): Promise<Response> {
  try {
    const response = await fetch(url, init);
    // A 5xx that is not JSON comes from a proxy whose relay is down.
    reachable.set(response.status < 500 || /json/.test(response.headers.get("content-type") ?? ""));
    return response;
  } catch (error) {
    if (init.signal?.reason?.name !== "AbortError") reachable.set(false);
    throw error;
  }
}
