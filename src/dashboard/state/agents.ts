// Finding agents. A relay may have thousands, so they are never all listed, and no mailbox is asked.
// An id's capitals count for nothing, so the dashboard holds ids in lower case, and shows their labels.
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { ID_PATTERN } from "../../protocol/limits";

export interface SomeAgents {
  agents: string[];
  hasMoreAgents: boolean;
}

const MOST_LISTED = 50;
const labels = new Map<string, string>();

/** The agent's id as it was spelt, and its name, as far as the relay has told them. */
export function labelOf(id: string): string {
  return labels.get(id) ?? id;
}

/** Keeps the agent's label, and returns its id in lower case. */
export function noteAgent({ id, name }: { id: string; name?: string | null }): string {
  labels.set(id.toLowerCase(), name ? `${id} · ${name}` : id);
  return id.toLowerCase();
}

/** The first agents with `q` in their id, name or metadata. One with exactly that id is always among them, and comes first. */
export async function findAgents(client: Client, q?: string): Promise<SomeAgents> {
  const { data, next } = await client.listAgents({ brief: true, limit: MOST_LISTED, q });
  const ids = data.map(noteAgent).sort();
  const exact = q && (ids.includes(q) || (next && (await agentExists(client, q)))) ? [q] : [];
  return { agents: [...new Set([...exact, ...ids])], hasMoreAgents: next !== null };
}

export async function agentExists(client: Client, id: string): Promise<boolean> {
  if (!ID_PATTERN.test(id)) return false;
  for await (const agent of paginate(client.listAgents, { brief: true, limit: 1000, q: id })) {
    if (noteAgent(agent) === id) return true;
  }
  return false;
}
