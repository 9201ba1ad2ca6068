// Whatever a token makes counts against its own allowances, and ends with it.
import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import { admin, clientFor, connect, freezeClock, HOUR, idsOf, MINUTE, newAgent, noise } from "../support/relay";

const secret = `whsec_${btoa("s".repeat(32))}`;
const REFUSED = { code: "limit_reached" };

/** Every server answers challenges, and events with `status`. */
async function setUp(settings = {}, status = 200) {
  freezeClock();
  const network = fakeNetwork(({ text }) => {
    const { challenge } = JSON.parse(text);
    return challenge ? Response.json({ challenge }) : status;
  });
  const agent = await newAgent(settings);
  const make = async (token, by = agent.client) => {
    const made = await by.createToken(token);
    return { ...made, client: clientFor(made.token) };
  };
  const link = async () => clientFor((await agent.client.createPortalLink({ expiresInSeconds: 86_400 })).token);
  await admin.createEventType({ name: "example" });
  return { agent, network, make, link };
}

/** Calls until the relay refuses, and returns how often it did not. */
async function countUntilRefused(call, most = 300) {
  for (let count = 0; count < most; count++) {
    const refusal = await call(count).then(
      () => null,
      (error) => error,
    );
    if (!refusal) continue;
    expect(refusal.message).toMatch(/at most|too many/i);
    return count;
  }
  return most;
}

describe("revoking a token", () => {
  async function family() {
    const { agent, make } = await setUp({ limits: { maxPending: 10 } });
    const parent = await make({ scope: "manage", name: "parent" });
    const child = await make({ scope: "consume", name: "child" }, parent.client);
    const { token: link } = await parent.client.createPortalLink();
    await clientFor(link).createConsumer({ id: "customers", url: "https://customer.test/" });
    await agent.sendAll(..."12345678");
    await agent.ack(await agent.pull());
    const { id: backfill } = await parent.client.backfill({ consumer: "default" });
    const ephemeral = await child.client.createEphemeralConsumer();
    const subscription = await child.client.subscribe({ url: "https://host.test/", secret });
    return { agent, parent, child, link, backfill, ephemeral, subscription };
  }

  it("ends all that it made, as a dry run says, but not a customer's endpoint", async () => {
    const { agent, parent, child, link, backfill, ephemeral, subscription } = await family();
    const socket = await agent.connect("", child.token);
    const plan = await agent.client.deleteToken({ id: parent.id, dryRun: true });
    expect(plan).toEqual({
      id: parent.id,
      deleted: false,
      ended: [
        { kind: "token", id: child.id, name: "child" },
        { kind: "ephemeral consumer", id: ephemeral.id, name: null },
        { kind: "subscription", id: subscription.id, name: null },
        { kind: "token", id: expect.any(String), name: "Portal link" },
        { kind: "backfill", id: backfill, name: null },
      ],
    });
    await child.client.me();

    expect(await agent.client.deleteToken({ id: parent.id })).toEqual({ ...plan, deleted: true });
    expect(await socket.closed()).toBe(4401);
    for (const token of [child.token, link]) await expect(clientFor(token).me()).rejects.toMatchObject({ status: 401 });
    expect(idsOf((await agent.client.listConsumers()).data)).toEqual(["customers", "default"]);
    expect((await agent.client.listBackfills({ finished: true })).data).toMatchObject([{ cancelled: true, missed: 0 }]);
  });

  it("keeps its tokens and what those made with `keepCreated`, and they pass to its own maker", async () => {
    const { agent, parent, child, backfill } = await family();
    expect((await agent.client.deleteToken({ id: parent.id, keepCreated: true })).ended).toMatchObject([
      { id: backfill },
    ]);
    expect((await child.client.me()).scope).toBe("consume");
    expect((await agent.client.listConsumers()).data).toHaveLength(4);

    const first = (await agent.client.listTokens()).data.at(-1);
    expect(idsOf((await agent.client.deleteToken({ id: first.id, dryRun: true })).ended)).toContain(child.id);
  });

  it("does the same after a restore, and a later import brings nothing back", async () => {
    const { agent, parent, child, ephemeral } = await family();
    const { data: records } = await admin.exportAgent({ agent: agent.id });
    await admin.deleteAgent({ agent: agent.id });
    await admin.importAgent({ agent: agent.id, records });

    expect(idsOf((await agent.client.deleteToken({ id: parent.id })).ended)).toEqual(
      expect.arrayContaining([child.id, ephemeral.id]),
    );
    await admin.importAgent({ agent: agent.id, records, restoreDeleted: true });
    expect(idsOf((await agent.client.listConsumers()).data)).toEqual(["customers", "default"]);
  });
});

it("a token deletes no ephemeral consumer but its own, and opens no new consumer under a deleted one's id", async () => {
  const { agent, make } = await setUp();
  const [one, other, bound] = [await make({}), await make({}), await make({ consumers: ["default"], name: "laptop" })];
  const { id } = await one.client.createEphemeralConsumer();
  await expect(other.client.deleteEphemeralConsumer({ id })).rejects.toMatchObject({ status: 403 });
  await agent.client.deleteEphemeralConsumer({ id });

  expect((await agent.client.deleteConsumer({ id: "default" })).warning).toContain("laptop");
  await agent.client.createConsumer({ id: "default" });
  await agent.sendAll("for the new one");
  await expect(bound.client.pull({ consumer: "default" })).rejects.toThrow("have been deleted");
  expect((await bound.client.listDeliveries()).data).toEqual([]);
});

it("each token has places of its own, and the owner keeps all of its", async () => {
  const { agent, make, link } = await setUp();
  const [reader, consumer, other] = [await make({ scope: "read" }), await make({}), await make({})];
  const watch = ({ token }) => connect(`/v1/agents/${agent.id}/watch`, { authorization: `Bearer ${token}` });
  const addAsCustomer = async (n) =>
    (await link()).createConsumer({ id: `e${n}`, url: "https://customer.test/", enabled: false });
  expect([
    await countUntilRefused(() => watch(reader)),
    await countUntilRefused(() => consumer.client.createEphemeralConsumer()),
    await countUntilRefused(addAsCustomer),
    await countUntilRefused((n) => agent.client.createConsumer({ id: `own-${n}` })),
  ]).toEqual([32, 20, 20, 99]);
  await Promise.all([watch(agent), watch(other), agent.connect(), other.client.createEphemeralConsumer()]);

  const { data: records } = await admin.exportAgent({ agent: agent.id });
  await admin.deleteAgent({ agent: agent.id });
  await admin.importAgent({ agent: agent.id, records });
  expect((await agent.client.listConsumers({ limit: 1000 })).data).toHaveLength(141);
});

it("a narrow token's filters get a tenth of the owner's steps", async () => {
  const { agent, make } = await setUp();
  const { client } = await make({});
  const filter = { where: "body.all(a, body.all(b, a + b >= 0))" };
  const made = [
    await agent.client.createEphemeralConsumer({ filter }),
    await client.createEphemeralConsumer({ filter }),
    await client.subscribe({ url: "https://host.test/", secret, arguments: filter }),
  ];
  await agent.send(new Array(60).fill(1));
  const errors = await Promise.all(
    made.map(async ({ id }) => (await agent.client.getConsumer({ id })).health.lastError),
  );
  expect(errors).toEqual([null, ...new Array(2).fill(expect.stringContaining("more than 10000 steps"))]);
});

it("a token's paused backfills take none of the owner's places, and only it and the owner can cancel them", async () => {
  const { agent, make } = await setUp({ limits: { maxPending: 10 } });
  const [bound, other] = [await make({ consumers: ["default"] }), await make({ consumers: ["default"] })];
  await agent.sendAll(..."12345678");
  await agent.ack(await agent.pull());
  expect(await countUntilRefused(() => bound.client.backfill())).toBe(4);
  const { id: owners } = await agent.client.backfill();

  const [{ id }, second] = (await bound.client.listBackfills()).data;
  await expect(other.client.cancelBackfill({ id })).rejects.toMatchObject({ status: 404 });
  await expect(bound.client.cancelBackfill({ id: owners })).rejects.toMatchObject({ status: 404 });
  expect(await bound.client.cancelBackfill({ id })).toMatchObject({ cancelled: true, paused: false });
  await agent.client.cancelBackfill({ id: second.id });
  expect((await agent.client.listBackfills()).data).toHaveLength(3);
});

describe("what a narrow token starts leaves senders all their room:", () => {
  const statusesOf = async (agent, count) => {
    const statuses = new Set();
    for (let n = 0; n < count; n++) statuses.add((await agent.send({ n })).status);
    return [...statuses];
  };

  it.each(["test events", "replays", "a backfill"])("%s", async (kind) => {
    const { agent, link } = await setUp({ limits: { maxPending: 30 } }, 503);
    const portal = await link();
    await agent.client.updateConsumer({ id: "default", filter: { webhooks: ["in"] } });
    const ids: string[] = [];
    for (let n = 0; n < 40; n++) ids.push((await agent.client.publish({ type: "example", data: n })).deliveryId);
    await portal.createConsumer({ id: "e", url: "https://customer.test/" });

    if (kind === "a backfill") await portal.backfill({ consumer: "e" });
    else {
      const start = (n) =>
        kind === "replays"
          ? portal.replayDelivery({ id: ids[n] })
          : portal.testConsumer({ id: "e", eventType: "example" });
      expect(await countUntilRefused(start)).toBe(2);
    }
    await quiet(agent);
    expect((await agent.client.getAgent()).pending).toBe(2);
    expect([await statusesOf(agent, 30), await statusesOf(agent, 1)]).toEqual([[200], [502]]);
  });

  it("and the room comes back as its events are taken", async () => {
    const { agent, make } = await setUp({ limits: { maxPending: 30 } });
    const bound = await make({ consumers: ["default"] });
    const ids = await agent.sendAll(..."1234567");
    await agent.ack(await agent.pull());
    await bound.client.backfill();
    const got: string[] = [];
    for (let events = await agent.pull(); events.length > 0; events = await agent.pull()) {
      got.push(...idsOf(events));
      await agent.ack(events);
      await agent.runAlarms();
    }
    expect(got).toEqual(ids);
    expect([await statusesOf(agent, 30), await statusesOf(agent, 1)]).toEqual([[200], [502]]);
  });

  it("large replays that stay, among small ones that are acked", async () => {
    const { agent, make } = await setUp({ limits: { maxBytes: 4 * 1024 * 1024 } });
    const { client } = await make({ consumers: ["default"] });
    const [small, ...large] = await agent.sendAll("x", ...Array.from("abcdef", (letter) => letter + noise(100_000)));
    await agent.ack(await agent.pull());
    const lent = await countUntilRefused(async (n) => {
      await client.replayDelivery({ id: large[n] });
      await agent.pull();
      for (let round = 0; round < 8; round++) {
        await client.replayDelivery({ id: small });
        await agent.ack(await agent.pull());
        await agent.runAlarms();
      }
    }, 6);
    expect([lent <= 2, (await agent.client.getAgent()).pending]).toEqual([true, 2]);
  });

  it("a subscription that fails", async () => {
    const { agent, make } = await setUp({ limits: { maxPending: 30 } }, 503);
    await (await make({})).client.subscribe({ url: "https://host.test/", secret });
    for (let round = 0; round < 3; round++) {
      expect(await statusesOf(agent, 25)).toEqual([200]);
      await agent.ack(await agent.pull());
    }
  });
});

it("a customer's requests and test events are rationed, through new links and a mailbox's sleep", async () => {
  const { agent, network, link } = await setUp({ defaultConsumer: false });
  await (await link()).createConsumer({ id: "e", url: "https://customer.test/" });
  const { deliveryId: id } = await agent.client.publish({ type: "example", data: 1 });
  const replay = async () => (await link()).replayDelivery({ id }).finally(() => quiet(agent));
  const test = async () => (await link()).testConsumer({ id: "e", eventType: "example" });
  expect([await countUntilRefused(replay), await countUntilRefused(test)]).toEqual([59, 20]);
  await quiet(agent);
  expect(network.requests.length).toBeLessThanOrEqual(81);

  await agent.hibernate();
  await expect(replay()).rejects.toMatchObject({ status: 429, message: expect.stringContaining("Try again in 10s") });
  await expect((await link()).updateConsumer({ id: "e", url: "https://other.test/" })).rejects.toMatchObject(REFUSED);
  await agent.client.replayDelivery({ id });
  await agent.pass(MINUTE);
  expect([await countUntilRefused(replay), await countUntilRefused(test)]).toEqual([6, 1]);
});

it("a subscriber can always renew, but that sends its retries only within its ration", async () => {
  const { agent, network, make } = await setUp({}, 503);
  const { client } = await make({});
  const renew = () => client.subscribe({ url: "https://host.test/", secret }).finally(() => quiet(agent));
  await renew();
  for (let round = 0; round < 80; round++) {
    await agent.send({ round });
    await renew();
  }
  const { length } = network.requests;
  await renew();
  expect(network.requests).toHaveLength(length);
  await agent.pass(10_000);
  await quiet(agent);
  const later = network.requests.length;
  await renew();
  expect(network.requests.length).toBeGreaterThan(later);
});

it("a customer's recovery outlasts its link, and the id `default` stays the owner's", async () => {
  const { agent, network } = await setUp({ defaultConsumer: false, limits: { maxPending: 30 } });
  const portal = clientFor((await agent.client.createPortalLink({ expiresInSeconds: 60 })).token);
  const url = "https://customer.test/";
  await expect(portal.createConsumer({ id: "default", url })).rejects.toThrow("reserved");
  for (let n = 0; n < 10; n++) await agent.client.publish({ type: "example", data: n });
  await portal.createConsumer({ id: "e", url, enabled: false });
  await portal.backfill({ consumer: "e" });
  await agent.pass(2 * MINUTE);
  await expect(portal.me()).rejects.toMatchObject({ status: 401 });
  await agent.client.updateConsumer({ id: "e", enabled: true });
  await quiet(agent);
  expect(network.requests.filter(({ text }) => !text.includes("challenge"))).toHaveLength(10);
});

it("a customer who fails in a loop has three emails sent, and the one that is still true follows later", async () => {
  const { agent, link } = await setUp({ defaultConsumer: false, notify: { email: "owner@shop.example" } }, 410);
  const sent: string[] = [];
  await agent.hibernate({
    EMAIL: { send: async ({ to, subject }) => sent.push(`${to} ${subject}`) },
    EMAIL_FROM: "a@shop.example",
  });
  const portal = await link();
  await portal.createConsumer({ id: "e", url: "https://customer.test/", notifyEmail: "stranger@example.com" });
  for (let round = 0; round < 20; round++) {
    await portal.updateConsumer({ id: "e", enabled: true });
    await agent.client.publish({ type: "example", data: round });
    await quiet(agent);
  }
  const to = (name) => sent.filter((line) => line.startsWith(name)).length;
  expect([to("stranger"), to("owner")]).toEqual([3, 3]);
  await agent.pass(4 * HOUR);
  await quiet(agent);
  expect([to("stranger"), to("owner")]).toEqual([4, 4]);
});

it.each([
  [{ ALLOW_PRIVATE_ENDPOINTS: "true" }, false],
  [{ ALLOW_PRIVATE_ENDPOINTS: "", ALLOW_PRIVATE_CUSTOMER_ENDPOINTS: "true" }, true],
])("under %j, a narrow token may choose a private URL: %s", async (variables, may) => {
  const { agent, make, link } = await setUp();
  await agent.hibernate(variables);
  const url = "http://db.internal/";
  await addEndpoint(agent, { url, portal: true });
  const [portal, { client }] = [await link(), await make({})];
  const calls = [
    portal.createConsumer({ id: "f", url }),
    portal.updateConsumer({ id: "e", url: `${url}other` }),
    client.subscribe({ url, secret }),
  ];
  const outcomes = await Promise.all(
    calls.map((call) =>
      call.then(
        () => "allowed",
        ({ message }) => message,
      ),
    ),
  );
  expect(outcomes).toEqual(
    new Array(3).fill(may ? "allowed" : expect.stringContaining("--allow-private-customer-endpoints")),
  );
  await portal.updateConsumer({ id: "e", enabled: false });
});
