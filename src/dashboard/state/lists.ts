// The short lists that several pages show or choose from.
import type { Provider } from "../../protocol/schemas/agents";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { type Query, useQuery } from "./query";
import { listAll } from "./relay";
import { useSession } from "./session";

export function useWebhooks(once?: "once"): Query<Webhook[]> {
  const { client, may } = useSession();
  return useQuery(async () => (may("listWebhooks") ? listAll(client.listWebhooks) : []), [client], once);
}

export function useConsumers(once?: "once"): Query<Consumer[]> {
  const { client, may } = useSession();
  return useQuery(async () => (may("listConsumers") ? listAll(client.listConsumers) : []), [client], once);
}

export function useProviders(): Query<Provider[]> {
  const { client } = useSession();
  return useQuery(async () => (await client.listProviders()).data, [client], "once");
}
