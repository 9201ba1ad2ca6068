// The relay itself, against each thing that Cloudflare does and local workerd does not. The tests mostly wait.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "hookhold";
import { afterAll, expect, it } from "vitest";
import { freePort, gate, genericSignature, recordingServer, startRelay, tempFolder, until } from "../support/index.mjs";

// A lost call to an egress object rightly sends its request again, and these tests count requests.
const relay = await startRelay({ strict: { failedCallChance: 0 } });
const many = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));
const addEndpoint = ({ client }, url, more = {}) => client.createConsumer({ id: "e", url, verify: false, ...more });

afterAll(() => expect(relay.violations()).toEqual([]));

it.concurrent("attempts that outlast the time to eviction are recorded, and not sent again (long)", {
  timeout: 180_000,
}, async ({ expect }) => {
  const agent = await relay.newAgent();
  const server = await recordingServer(() => sleep(73_000, 200));
  await agent.client.deleteConsumer({ id: "default" });
  await addEndpoint(agent, server.url, { maxConcurrency: 8, policy: { timeoutMs: 120_000 } });
  await many(8, () => agent.send("{}"));
  // Asking sooner would keep the mailbox awake.
  await sleep(73_000);
  await agent.drained();
  expect(server.requests).toHaveLength(8);
});

it.concurrent("a backfill of many steps reaches a listener while no request comes", async ({ expect }) => {
  const agent = await relay.newAgent();
  await many(100, () => agent.send("{}"));
  await many(20, (index) => agent.client.createConsumer({ id: `copy-${index}` }));
  const got = new Set();
  const listener = listen({ url: relay.url, token: agent.token, consumer: "copy-19" }, ({ id }) => got.add(id));
  expect((await agent.client.backfill({})).id).not.toBeNull();
  await until(() => got.size === 100);
  await listener.close();
});

it.concurrent("a reset of a second costs no sender a 502, stores nothing twice, and fails no read", async ({
  expect,
}) => {
  const agent = await relay.newAgent();
  await agent.send("{}");
  await relay.steer("reset", { name: agent.id, awayMs: 1000 });
  const [sent] = await Promise.all([many(20, () => agent.send("{}")), relay.client.getAgent({ agent: agent.id })]);
  expect(new Set(sent.map(({ deliveryId }) => deliveryId)).size).toBe(20);
  expect((await agent.client.getAgent()).pending).toBe(21);
});

it.concurrent("lost calls fail none of the admin's routes, and leave no deleted agent in the list", async ({
  expect,
}) => {
  const { client, newAgent } = await startRelay({ strict: { failedCallChance: 0.2 } });
  const server = await recordingServer();
  const agent = await newAgent();
  await addEndpoint(agent, server.url);
  await client.updateRelay({ notify: { url: server.url } });

  await many(25, async (index) => {
    const name = `type.${index}`;
    await client.createEventType({ name });
    expect((await client.listEventTypes({ limit: 100 })).data).toContainEqual(expect.objectContaining({ name }));
    await agent.client.testConsumer({ id: "e", eventType: name });
    expect(await client.deleteEventType({ name })).toEqual({ id: name, deleted: true });
    await client.createAgent({ id: `brief-${index}` });
    await client.deleteAgent({ agent: `brief-${index}` });
    await client.updateRelay({});
    await client.testRelayNotice();
    await client.getRelay();
    await client.listAgents({ unhealthy: true });
    await client.getAllMetrics();
  });
  expect((await client.listAgents({ brief: true })).data.map(({ id }) => id)).toEqual([agent.id]);
  await expect(client.deleteEventType({ name: "type.0" })).rejects.toMatchObject({ status: 404 });
});

it.concurrent("a sender gets 502 from a full mailbox, and the commands and the library get its cause", async ({
  expect,
}) => {
  const agent = await relay.newAgent();
  await agent.client.updateAgent({ limits: { maxPending: 1 } });
  await agent.send("{}");
  const headers = genericSignature(agent.webhook.secret, "{}");
  const response = await fetch(agent.webhook.url, { method: "POST", headers, body: "{}" });
  expect([response.status, await response.text()]).toEqual([502, expect.stringContaining("Cloudflare")]);
  await expect(agent.client.publish({ type: "a", data: 1 })).rejects.toMatchObject({
    status: 502,
    code: "mailbox_full",
  });
  expect((await agent.cli(["send", "in"])).stderr).toContain("The mailbox is full");
});

it.concurrent("a restore names the one mailbox that fails, and goes on", async ({ expect }) => {
  const [from, to] = await Promise.all([startRelay(), startRelay({ strict: true })]);
  for (const id of ["a", "b"]) await from.newAgent(id);
  const file = join(tempFolder(), "backup.ndjson");
  await from.cli(["backup", file]);
  await to.steer("reset", { name: "a", awayMs: 3_600_000, now: true });
  const { code, stdout, stderr } = await to.cli(["restore", file]);
  expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("The mailbox did not confirm this")]);
  expect((await to.client.getWebhook({ agent: "b", id: "in" })).id).toBe("in");
});

it.concurrent.for([
  ["a name that is not in DNS", async () => "https://nowhere.invalid/", /^HTTP 530: the name was not found in DNS/],
  ["a closed port", async () => `http://127.0.0.1:${await freePort()}/`, /the server refused the connection/],
] as const)("an attempt at %s says so", async ([, urlOf, cause], { expect }) => {
  const agent = await relay.newAgent();
  await addEndpoint(agent, await urlOf());
  const { deliveryId: id } = await agent.send("{}");
  expect(await until(async () => (await agent.client.getDelivery({ id })).attempts[0]?.error)).toMatch(cause);
});

it.concurrent("the large requests of several mailboxes take turns, and hold up no small one", async ({ expect }) => {
  const { open, opened } = gate();
  const [slow, quick] = [await recordingServer(() => opened.then(() => 200)), await recordingServer()];
  const [small, ...large] = await many(5, () => relay.newAgent());
  for (const agent of large) {
    await agent.client.deleteConsumer({ id: "default" });
    await addEndpoint(agent, slow.url, { policy: { timeoutMs: 120_000 } });
    await agent.send(Buffer.alloc(20 * 1024 * 1024));
  }
  await addEndpoint(small, quick.url);
  await small.send("{}");
  await quick.received(1);
  expect(await slow.received(2)).toHaveLength(2);
  open();
  for (const agent of large) await agent.drained();
  expect(slow.requests).toHaveLength(4);
});
