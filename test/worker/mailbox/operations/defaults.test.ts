import Stripe from "stripe";
import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import { freezeClock, HOUR, MINUTE, newAgent, relayFetch, SECOND, until } from "../../support/relay";

it("a batch with only `maxWaitMs` waits that long from its first event", async () => {
  freezeClock();
  const agent = await newAgent();
  expect(
    (await agent.client.updateConsumer({ id: "default", batch: { maxWaitMs: 5 * MINUTE } })).warning,
  ).toBeUndefined();
  const ids = await agent.sendAll(1);
  await agent.pass(5 * MINUTE - SECOND);
  ids.push(...(await agent.sendAll(2)));
  expect(await agent.pull()).toEqual([]);
  await agent.pass(SECOND);
  expect(await agent.pull()).toMatchObject([{ batch: { ids } }]);
});

describe("settings that contradict each other", () => {
  it.each([
    [{ batch: { quietMs: 0, maxWaitMs: 5000 } }, /^batch.quietMs: .*Leave the quiet time out/],
    [{ batch: { maxWaitMs: 60_000 }, maxAgeSeconds: 60 }, /^maxAgeSeconds: a group may wait 1m/],
    [{ batch: { quietMs: 1000 }, maxAgeSeconds: 30 }, /^maxAgeSeconds: /],
  ])("are refused: %j", async (settings, message) => {
    const { client } = await newAgent();
    await expect(client.createConsumer({ id: "c", ...settings })).rejects.toThrow(message);
    await expect(client.updateConsumer({ id: "default", ...settings, dryRun: true })).rejects.toThrow(message);
  });

  it("are refused whichever comes second, a reply or a batch", async () => {
    const { client } = await newAgent();
    await client.createConsumer({ id: "digest", batch: {} });
    await expect(client.createWebhook({ reply: { consumer: "digest" } })).rejects.toThrow(/^reply.consumer: /);
    await expect(client.updateWebhook({ id: "in", reply: { consumer: "digest" } })).rejects.toThrow("takes batches");
    await client.updateWebhook({ id: "in", reply: { consumer: "default" } });
    await expect(client.updateConsumer({ id: "default", batch: {} })).rejects.toThrow(/^batch: the senders of "in"/);
  });
});

it("a comma separates event types and webhooks, in a filter and in a search", async () => {
  const agent = await newAgent();
  const filter = { eventTypes: ["a.paid, b.*"], webhooks: ["in,_published"] };
  expect(await agent.client.updateConsumer({ id: "default", filter })).toMatchObject({
    filter: { eventTypes: ["a.paid", "b.*"], webhooks: ["in", "_published"] },
  });
  for (const type of ["a.paid", "b.new", "c"]) await agent.client.publish({ type, data: 1 });
  expect((await agent.pull()).map(({ eventType }) => eventType)).toEqual(["a.paid", "b.new"]);
  expect((await agent.client.listDeliveries({ eventType: "c, a.*" })).data).toHaveLength(2);
});

it("an endpoint with no `signing` gets a Stripe signature that Stripe's library takes an hour later", async () => {
  freezeClock();
  const network = fakeNetwork();
  const agent = await newAgent();
  const secret = "whsec_0123456789abcdef";
  const { url } = await agent.client.createWebhook({ id: "stripe", provider: "stripe", secret });
  expect((await addEndpoint(agent, { enabled: false })).warning).toBeUndefined();
  await addEndpoint(agent, { enabled: false, transform: "summary" }, "shaped");
  const [payload, cryptoProvider] = ['{"id":"evt_1","type":"invoice.paid"}', Stripe.createSubtleCryptoProvider()];
  const signature = await Stripe.webhooks.generateTestHeaderStringAsync({ payload, secret, cryptoProvider } as any);
  await relayFetch(url, { method: "POST", body: payload, headers: { "stripe-signature": signature } });
  await agent.pass(HOUR);
  for (const id of ["e", "shaped"]) await agent.client.updateConsumer({ id, enabled: true });
  await quiet(agent);
  const check = (header) => Stripe.webhooks.constructEventAsync(payload, header, secret, 300, cryptoProvider);
  await expect(check(signature)).rejects.toThrow("Timestamp outside");
  expect(await check(network.to("e.test")[0].headers["stripe-signature"])).toMatchObject({ id: "evt_1" });
  expect(network.to("shaped.test")[0].headers["stripe-signature"]).toBeUndefined();
});

it.each([
  ["none", ["0", "waiting"]],
  ["strict", ["0", "1"]],
])("under the order %s, a waiting sender's event and a backlog go as %j", async (order: any, bodies) => {
  const agent = await newAgent();
  await agent.client.updateConsumer({ id: "default", order });
  await agent.sendAll(..."0123");
  await agent.client.updateWebhook({ id: "in", reply: { consumer: "default", waitMs: 25_000 } });
  const peer = await agent.connect("?window=1");
  const answer = agent.send("waiting");
  await until(async () => (await agent.client.getAgent()).pending === 5);
  await peer.ack(await peer.received(1));
  expect(peer.events.map(({ body }) => body)).toEqual(bodies);
  for (let next = 1; next < 5; next++) await peer.ack(peer.events[next]);
  expect((await answer).status).toBe(200);
});

it("a secret that the receiver's library cannot load is refused, whether it or the signing comes first", async () => {
  const { client } = await newAgent();
  const [url, secret, signing] = ["https://receiver.example/hook", "my-plain-secret-123456", "standard-webhooks"];
  const refusal = /cannot load it/;
  await expect(client.createConsumer({ id: "a", url, verify: false, signing, secret })).rejects.toThrow(refusal);
  await client.createConsumer({ id: "b", url, verify: false, secret });
  await expect(client.updateConsumer({ id: "b", signing })).rejects.toThrow(refusal);
  await client.createConsumer({ id: "c", url, verify: false, signing });
  await expect(client.rotateConsumer({ id: "c", secret })).rejects.toThrow(refusal);
});

it("a pull's default timeout holds for its lease and for `working`, and changes no setting", async () => {
  freezeClock();
  const agent = await newAgent();
  const terms = { consumer: "default", defaultTimeoutMs: 15 * MINUTE };
  await agent.sendAll(1);
  const { events } = await agent.client.pull(terms);
  await agent.pass(14 * MINUTE);
  await agent.client.working({ ...terms, receipts: events.map(({ receipt }) => receipt) });
  await agent.pass(14 * MINUTE);
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({
    retrying: 0,
    effectivePolicy: { timeoutMs: MINUTE },
  });
  await agent.pass(2 * MINUTE);
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ retrying: 1 });
});

it("a change of provider with no secret says what the secret now is", async () => {
  const { client, send } = await newAgent();
  const { url } = await client.createWebhook({ id: "open", provider: "none" });
  expect((await client.updateWebhook({ id: "open", provider: "generic", dryRun: true })).secret).toBeUndefined();
  const signed = await client.updateWebhook({ id: "open", provider: "generic" });
  expect(url).not.toContain(signed.secret);
  expect((await send({}, { to: signed })).status).toBe(200);

  await client.createWebhook({ id: "pay", provider: "none" });
  expect(await client.updateWebhook({ id: "pay", provider: "stripe" })).toMatchObject({ awaitingSecret: true });
  const kept = await client.updateWebhook({ id: "in", provider: "github" });
  expect([kept.secret, kept.warning]).toEqual([undefined, expect.stringContaining("Unless GitHub signs with that")]);
});

it("a webhook warns for as long as the consumer of its replies is gone", async () => {
  const { client } = await newAgent();
  await client.updateWebhook({ id: "in", reply: { consumer: "default" } });
  expect((await client.deleteConsumer({ id: "default" })).warning).toContain('the replies of the webhook "in"');
  expect((await client.getWebhook({ id: "in" })).warning).toContain("senders get no reply");
  await client.createConsumer({ id: "default" });
  expect((await client.getWebhook({ id: "in" })).warning).toBeUndefined();
});

it.each([
  ['body.acton == "opened"', '"acton"'],
  ['body.issue.titel.startsWith("x")', '"issue.titel"'],
  ['body.issue.title.contains("body.nothing") && body.labels.exists (l, l.name == "x")', undefined],
])("a preview of `%s` names the field that no delivery has", async (where, named) => {
  const { client, send } = await newAgent();
  await send({ action: "opened", issue: { title: null }, labels: [] });
  const { warning } = await client.preview({ filter: { where } });
  expect(warning?.match(/field at (".*")/)?.[1]).toBe(named);
});
