import { createHash } from "node:crypto";
import { createClient, paginate } from "hookhold";

/** Everything that an owner can read of an agent, less what depends on the day or the port. */
export async function snapshot(url, token) {
  const client = createClient({ url, token });
  const deliveries = [];
  for await (const { id } of paginate(client.listDeliveries)) {
    const body = createHash("sha256")
      .update(await client.getBody({ id }))
      .digest("hex");
    deliveries.push({ ...(await client.getDelivery({ id })), body });
  }
  const all = {
    agent: await client.getAgent(),
    totals: (await client.getStats()).totals,
    tokens: (await client.listTokens()).data,
    webhooks: (await client.listWebhooks()).data.map((webhook) => ({ ...webhook, url: webhook.url.slice(url.length) })),
    consumers: (await client.listConsumers()).data,
    deliveries,
  };
  const varying = ["nextAttemptAt", "previousSecretUntil", "latencyMs", "lastUsedAt"];
  return JSON.parse(JSON.stringify(all, (key, value) => (varying.includes(key) ? undefined : value)));
}
