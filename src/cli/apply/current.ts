import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import type { Agent } from "../../protocol/schemas/agents";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { Webhook } from "../../protocol/schemas/webhooks";

/** What the relay has now. The maps are by id, newest first. */
export interface Current {
  /** Unset if the agent has yet to be made. */
  agent?: Agent;
  webhooks: Map<string, Webhook>;
  consumers: Map<string, Consumer>;
}

export async function readCurrent(client: Client): Promise<Required<Current>> {
  return {
    agent: await client.getAgent(),
    webhooks: await byId(paginate(client.listWebhooks, { limit: 1000 })),
    consumers: await byId(paginate(client.listConsumers, { limit: 1000 })),
  };
}

async function byId<T extends { id: string }>(items: AsyncIterable<T>): Promise<Map<string, T>> {
  const found = new Map<string, T>();
  for await (const item of items) found.set(item.id, item);
  return found;
}
