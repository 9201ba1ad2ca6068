// Finding agents by id. A relay may have thousands, so they are never all listed, and no mailbox is asked.
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";

export interface SomeAgents {
  agents: string[];
  hasMoreAgents: boolean;
}

const MOST_LISTED = 50;

/** The first agents whose ids hold `q`. An agent with exactly that id is always among them, and comes first. */
export async function findAgents(client: Client, q?: string): Promise<SomeAgents> {
  const { data, next } = await client.listAgents({ brief: true, limit: MOST_LISTED, q });
  const ids = data.map(({ id }) => id).sort();
  const exact = q && (ids.includes(q) || (next && (await agentExists(client, q)))) ? [q] : [];
  return { agents: [...new Set([...exact, ...ids])], hasMoreAgents: next !== null };
}

export async function agentExists(client: Client, id: string): Promise<boolean> {
  for await (const agent of paginate(client.listAgents, { brief: true, limit: 1000, q: id })) {
    if (agent.id === id) return true;
  }
  return false;
}
