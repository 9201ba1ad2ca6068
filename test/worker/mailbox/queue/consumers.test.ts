import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import { clientFor, DAY, freezeClock, HOUR, idsOf, MINUTE, newAgent, SECOND, until } from "../../support/relay";

const bodiesOf = (events) => events.map(({ body }) => body);
const keyed = (...names) => names.map((name) => ({ name, data: { key: name[0] === "-" ? undefined : name[0] } }));
const namesOf = (events) => events.map(({ body }) => JSON.parse(body).name);

describe("a filter", () => {
  it.each([
    [{}, ["order.created", "order.item.added", "orders", "user.created"]],
    [{ eventTypes: ["order.*"] }, ["order.created", "order.item.added"]],
    [{ eventTypes: ["*.Created", "orders"] }, ["order.created", "orders", "user.created"]],
    [{ match: { "data.n": [1, "2"] } }, ["order.created", "order.item.added"]],
    [{ match: { "data.n": [1, 2], "data.bot": true } }, ["order.item.added"]],
    [{ except: { "data.bot": true, "data.n": 3 } }, ["order.created", "user.created"]],
    [{ match: { "data.missing": "undefined" } }, []],
    [{ webhooks: ["in"] }, []],
  ])("%j takes %j", async (filter, types) => {
    const { client, pull } = await newAgent();
    await client.updateConsumer({ id: "default", filter });
    for (const [index, type] of ["order.created", "order.item.added", "orders", "user.created"].entries()) {
      await client.publish({ type, data: { n: index + 1, bot: index === 1 } });
    }
    expect((await pull()).map(({ eventType }) => eventType)).toEqual(types);
    expect((await client.listDeliveries({ status: "skipped" })).data).toHaveLength(4 - types.length);
  });

  it("holds from the next event, as does a new consumer", async () => {
    const agent = await newAgent();
    await agent.sendAll("before");
    await agent.client.updateConsumer({ id: "default", filter: { webhooks: ["other"] } });
    await agent.client.createConsumer({ id: "new" });
    await agent.sendAll("after");
    expect([bodiesOf(await agent.pull()), bodiesOf(await agent.pull(9, "new"))]).toEqual([["before"], ["after"]]);
  });
});

describe("order", () => {
  it("strict gives one at a time, retries included", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", order: "strict" });
    await agent.sendAll("1", "2");
    await agent.nack(await agent.pull(), { delayMs: HOUR });
    expect(await agent.pull()).toEqual([]);
    await agent.pass(HOUR);
    const retried = await agent.pull();
    await agent.ack(retried);
    expect(bodiesOf([...retried, ...(await agent.pull())])).toEqual(["1", "2"]);
  });

  it("by key lets other values and events with no value go on, and a failed event frees its value", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", order: { key: "data.key" } });
    await agent.sendAll(...keyed("a1", "a2", "b1", "-1", "a3", "b2", "-2"));
    const peer = await agent.connect();
    expect(namesOf(await peer.flush())).toEqual(["a1", "b1", "-1", "-2"]);
    const [a1, b1] = peer.events.splice(0);
    await peer.nack(a1, { delayMs: HOUR });
    await peer.ack(b1);
    expect(namesOf(peer.events.splice(0))).toEqual(["b2"]);
    await peer.ack(a1);
    await peer.nack(peer.events[0], { final: true });
    expect(namesOf(peer.events)).toEqual(["a2", "a3"]);
  });

  it("by key holds for an endpoint too", async () => {
    const failedOnce = new Set();
    const network = fakeNetwork(({ text }) => (failedOnce.has(text) ? 200 : failedOnce.add(text) && 500));
    const agent = await newAgent();
    await addEndpoint(agent, { order: { key: "data.key" }, policy: { delaysMs: [0] }, enabled: false });
    await agent.sendAll(...keyed("a1", "b1", "a2", "b2", "a3"));
    await agent.client.updateConsumer({ id: "e", enabled: true });
    await quiet(agent);
    const names = network.requests.map(({ text }) => JSON.parse(text).name);
    expect(["a", "b"].map((key) => names.filter((name) => name[0] === key).join(" "))).toEqual([
      "a1 a1 a2 a2 a3 a3",
      "b1 b1 b2 b2",
    ]);
    expect(network.peak).toBe(2);
  });

  it("applies to a backlog of any size when it changes, and to what comes meanwhile", async () => {
    freezeClock();
    const agent = await newAgent();
    const change = (order) => agent.client.updateConsumer({ id: "default", order });
    await agent.sendAll(...keyed("a1", "b1", "a2"));
    await agent.fill(1200);
    await change("strict");
    await agent.sendAll(...keyed("c1"));
    expect(await agent.pull()).toEqual([]);
    await agent.runAlarms();
    const held = await agent.pull();
    expect(namesOf(held)).toEqual(["a1"]);

    await change({ key: "data.key" });
    await agent.sendAll(...keyed("c2"));
    await agent.runAlarms();
    const free = [...(await agent.pull(1000)), ...(await agent.pull(1000))];
    expect([free.length, namesOf(free.filter(({ size }) => size > 2))]).toEqual([1202, ["b1", "c1"]]);
    await agent.ack(held);
    expect(namesOf(await agent.pull())).toEqual(["a2"]);
    await change("none");
    expect(namesOf(await agent.pull())).toEqual(["c2"]);
  });

  it("does not rest on the clock", async () => {
    freezeClock();
    const agent = await newAgent();
    const ids = await agent.sendAll(..."0123456789");
    expect(idsOf(await agent.pull())).toEqual(ids);
    expect(ids.toSorted()).toEqual(ids);
  });
});

describe("waiting", () => {
  it("has no end without maxAgeSeconds, and a disabled consumer keeps collecting", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", enabled: false });
    const peer = await agent.connect();
    const ids = await agent.sendAll("1");
    await agent.pass(400 * DAY);
    expect([await peer.flush(), await agent.pull()]).toEqual([[], []]);
    await agent.client.updateConsumer({ id: "default", enabled: true });
    expect(idsOf(await peer.received(1))).toEqual(ids);
  });

  it.each(["default", "e"])("ends at maxAgeSeconds for %s, in any state, and a replay brings it back", async (id) => {
    freezeClock();
    const agent = await newAgent();
    await addEndpoint(agent);
    for (const one of ["default", "e"]) await agent.client.updateConsumer({ id: one, enabled: false, order: "strict" });
    await agent.client.deleteConsumer({ id: id === "e" ? "default" : "e" });
    const [first] = await agent.sendAll("ready", "blocked");
    await agent.client.updateConsumer({ id, maxAgeSeconds: 60 });
    await agent.pass(30 * SECOND);
    await agent.sendAll("younger");
    await agent.pass(30 * SECOND - 1);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 3, failed: 0 });
    await agent.pass(1);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 1, failed: 2 });
    expect((await agent.delivery(first)).attempts).toMatchObject([{ outcome: "expired" }]);
    await agent.client.replayDelivery({ id: first });
    await agent.pass(DAY);
    expect(idsOf((await agent.client.listDeliveries({ status: "pending" })).data)).toEqual([first]);
  });

  it("lets an attempt finish past maxAgeSeconds, but starts no other", async () => {
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", maxAgeSeconds: 10 });
    await agent.sendAll("1", "2");
    const [first, second] = await agent.pull();
    await agent.pass(20 * SECOND);
    await agent.ack(first);
    await agent.nack(second);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0, failed: 1 });
  });
});

describe("a long poll", () => {
  const polling = async (agent, client = agent.client) => {
    const answer = client.pull({ consumer: "default", waitMs: MINUTE }).catch((error) => error);
    await until(async () => (await agent.client.getAgent()).online);
    return { answer };
  };

  it("returns when an event comes, and lets the mailbox sleep meanwhile", async () => {
    const agent = await newAgent();
    const { answer } = await polling(agent);
    await agent.hibernate();
    const ids = await agent.sendAll("1");
    expect(idsOf((await answer).events)).toEqual(ids);
  });

  it("returns nothing when its time is up", async () => {
    const agent = await newAgent();
    expect((await agent.client.pull({ consumer: "default", waitMs: 20 })).events).toEqual([]);
    await until(async () => !(await agent.client.getAgent()).online);
  });

  it("ends empty when its token is revoked or its consumer deleted", async () => {
    const agent = await newAgent();
    const { id, token } = await agent.client.createToken({ scope: "consume" });
    const revoked = await polling(agent, clientFor(token));
    await agent.client.deleteToken({ id });
    expect(await revoked.answer).toMatchObject({ events: [] });
    const deleted = await polling(agent);
    await agent.client.deleteConsumer({ id: "default" });
    expect(await deleted.answer).toMatchObject({ events: [] });
  });

  it("takes no receipt of another consumer", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "other" });
    await agent.sendAll("1");
    await agent.pull();
    await expect(agent.ack(await agent.pull(1, "other"))).rejects.toMatchObject({ code: "invalid_receipt" });
  });
});

it("deleting a consumer frees its backlog, keeps the deliveries, and haunts no new one of its name", async () => {
  const agent = await newAgent();
  await agent.fill(5000);
  const peer = await agent.connect();
  await agent.client.deleteConsumer({ id: "default" });
  expect(await peer.closed()).toBe(4404);
  expect((await agent.client.createConsumer({ id: "default" })).pending).toBe(0);
  await until(async () => (await agent.client.getAgent()).pending === 0 || agent.runAlarms());
  expect(await agent.sql("SELECT (SELECT count(*) FROM jobs) AS jobs, count(*) AS kept FROM deliveries")).toEqual([
    { jobs: 0, kept: 5000 },
  ]);
});
