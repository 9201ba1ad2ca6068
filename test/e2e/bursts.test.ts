// Hundreds of senders at once, over real connections. bench/measures/fairness.mjs has the times.
import { listen } from "hookhold";
import { Pool } from "undici";
import { expect, it } from "vitest";
import { genericSignature, noise, startRelay } from "../support/index.mjs";

const relay = await startRelay();

/** Each sender posts again as soon as it is answered, for as long as `goesOn` says. Gives the count of each status. */
async function burst({ webhook }, senders, body, goesOn) {
  const pool = new Pool(relay.url, { connections: senders });
  const request = {
    method: "POST",
    path: new URL(webhook.url).pathname,
    headers: genericSignature(webhook.secret, body),
    body,
  } as const;
  const statuses = {};
  const sender = async () => {
    while (goesOn()) {
      const { statusCode, body } = await pool.request(request);
      await body.dump();
      statuses[statusCode] = (statuses[statusCode] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: senders }, sender));
  await pool.close();
  return statuses;
}

it.each([
  [8, 3000],
  [64, 1000],
])("256 senders of %i KB get no 502 from a small mailbox whose listener acks at once", async (kb, count) => {
  const agent = await relay.newAgent();
  await agent.client.updateAgent({ limits: { maxBytes: 4_000_000 } });
  const listener = listen({ url: relay.url, token: agent.token }, () => {});
  let sent = 0;
  expect(await burst(agent, 256, noise(kb * 1000), () => sent++ < count)).toEqual({ 200: count });
  await agent.drained();
  await listener.close();
});

it("200 senders on a reply webhook are all answered and stored, and another agent gets its turns meanwhile", async () => {
  const [busy, other] = [await relay.newAgent(), await relay.newAgent()];
  await busy.client.updateWebhook({ id: "in", reply: { consumer: "default" } });
  const listener = listen({ url: relay.url, token: busy.token, concurrency: 64 }, () => new Response("hello"));
  let [sent, turns] = [0, 0];
  const bursting = burst(busy, 200, "{}", () => turns < 8 && ++sent);
  for (; turns < 8; turns++) await other.send("{}");
  expect(await bursting).toEqual({ 200: sent });
  // A turn comes at least once in a few rounds of the burst.
  expect(sent).toBeLessThan(8 * 5 * 200);
  expect((await busy.client.getStats()).totals.accepted).toBe(sent);
  await listener.close();
});
