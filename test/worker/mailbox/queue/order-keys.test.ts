// One event or group of a key is in flight at a time, through import, erasure and changes of settings.
import { describe, expect, it } from "vitest";
import { addEndpoint, fakeNetwork, hang, quiet } from "../../support/network";
import { admin, freezeClock, HOUR, idsOf, MINUTE, newAgent, SECOND } from "../../support/relay";

const POLICY = { delaysMs: [MINUTE, MINUTE], timeoutMs: MINUTE, jitter: 0 };
const groupsOf = (events) => events.map(({ batch }) => batch.ids);
const update = (agent, settings) => agent.client.updateConsumer({ id: "default", ...settings });

async function agentWith(settings) {
  freezeClock();
  const agent = await newAgent();
  await update(agent, { policy: POLICY, ...settings });
  return agent;
}

describe("an import", () => {
  /** Moves the agent's events into an agent of the same name whose consumer has these settings. */
  async function moveTo(agent, settings) {
    const records: any[] = [];
    for (let cursor: any; cursor !== null; ) {
      const page = await admin.exportAgent({ agent: agent.id, cursor });
      records.push(...page.data);
      cursor = page.next;
    }
    await admin.deleteAgent({ agent: agent.id });
    await admin.importAgent({ agent: agent.id, records: records.filter(({ type }) => type !== "delivery") });
    await update(agent, settings);
    await admin.importAgent({ agent: agent.id, records });
  }

  it("into a consumer that has become strict sends one event at a time", async () => {
    const agent = await agentWith({});
    const ids = await agent.sendAll(..."123456");
    await moveTo(agent, { order: "strict" });
    expect(idsOf(await agent.pull())).toEqual([ids[0]]);
  });

  it("into a batch with another key never groups two customers", async () => {
    const agent = await agentWith({ batch: { key: "shop" } });
    const [a, b, c] = await agent.sendAll(...["ann", "bob", "ann"].map((customer) => ({ shop: 1, customer })));
    await moveTo(agent, { batch: { key: "customer" } });
    expect(groupsOf(await agent.pull())).toEqual([[a, c], [b]]);
  });

  it("of an export that was made during a change of order has every key", async () => {
    const agent = await agentWith({});
    await agent.fill(700);
    await update(agent, { order: "strict" });
    await moveTo(agent, {});
    expect(await agent.pull(1000)).toHaveLength(1);
  });
});

it.each([
  ["maxEvents", { key: "n", maxEvents: 5 }],
  ["the key", { key: "same" }],
])("a change of %s leaves a replayed event behind the group that is in flight", async (_, batch) => {
  const agent = await agentWith({ batch: { key: "n" } });
  const event = { n: 1, same: 1 };
  const [old] = await agent.sendAll(event);
  await agent.ack(await agent.pull());
  await agent.sendAll(event, event);
  const inFlight = await agent.pull();
  await agent.client.replayDelivery({ id: old });
  await update(agent, { batch });
  expect(await agent.pull()).toEqual([]);
  await agent.ack(inFlight);
  expect(groupsOf(await agent.pull())).toEqual([[old]]);
});

describe("the key of an event that is erased in flight", () => {
  async function erased(settings) {
    const agent = await agentWith(settings);
    const [first, ...rest] = await agent.sendAll({ n: "ann@example.com" }, { n: "ann@example.com" });
    const inFlight = await agent.pull();
    await agent.client.eraseDelivery({ id: first, force: true });
    return { agent, inFlight, rest };
  }

  it.each([[{ batch: { key: "n" } }], [{ order: { key: "n" } }]])(
    "stays taken until its ack, under %j",
    async (settings) => {
      const { agent, inFlight, rest } = await erased(settings);
      const [other] = await agent.sendAll({ n: "bob" });
      const delivered = async () => (await agent.pull()).flatMap((event) => event.batch?.ids ?? event.id);
      await agent.hibernate();
      expect(await delivered()).toEqual([other]);
      await agent.ack(inFlight);
      expect(await delivered()).toEqual(rest);
    },
  );

  it("is free at its deadline, which `working` puts off, with no request coming", async () => {
    const { agent, inFlight, rest } = await erased({ order: "strict" });
    const peer = await agent.connect();
    await agent.pass(40 * SECOND);
    await agent.client.working({ consumer: "default", receipts: [inFlight[0].receipt] });
    await agent.pass(40 * SECOND);
    expect(await peer.flush()).toEqual([]);
    await agent.pass(20 * SECOND);
    expect(idsOf(await peer.received(1))).toEqual(rest);
  });

  it("is stored nowhere once its last event is erased", async () => {
    const { agent, rest } = await erased({ batch: { key: "n" } });
    await agent.client.eraseDelivery({ id: rest[0], force: true });
    const stored = await agent.sql("SELECT json FROM records");
    expect(JSON.stringify(stored)).not.toContain("ann@example.com");
  });

  it("stays taken until an endpoint has answered", async () => {
    let hasAnswered = false;
    const network = fakeNetwork((request) => hang(request, () => hasAnswered));
    const agent = await newAgent({ defaultConsumer: false });
    await addEndpoint(agent, { order: "strict" });
    const [first] = await agent.sendAll("1", "2");
    await agent.client.eraseDelivery({ id: first, force: true });
    expect(await agent.inside((shell) => shell.background)).toBe(1);
    hasAnswered = true;
    await quiet(agent);
    expect([network.requests.map(({ text }) => text), network.peak]).toEqual([["1", "2"], 1]);
  });
});

it("erasing a member of a group in flight holds back no other key's event", async () => {
  const agent = await agentWith({ batch: { key: "n" } });
  const [, member] = await agent.sendAll({ n: 1 }, { n: 1 });
  await agent.pull();
  await agent.client.eraseDelivery({ id: member, force: true });
  const others = await agent.sendAll({ n: 2 });
  expect(groupsOf(await agent.pull())).toEqual([others]);
});

it.each([0, 1])("a new transform that errs on member %i of a retrying group fails that one alone", async (bad) => {
  const agent = await agentWith({ batch: {} });
  const ids = await agent.sendAll(...[0, 1, 2].map((index) => ({ n: index === bad ? "text" : 1 })));
  await agent.nack(await agent.pull(), { delayMs: 0 });
  await update(agent, { transform: { expr: "body.n + 1" } });
  const events = await agent.pull();
  expect(groupsOf(events)).toEqual([ids.toSpliced(bad, 1)]);
  await agent.ack(events);
  expect(idsOf((await agent.client.listDeliveries({ status: "failed" })).data)).toEqual([ids[bad]]);
  expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ pending: 0, retrying: 0, failed: 1 });
});

it("a change of quietMs over many keys pauses nothing, and reaches every group", async () => {
  const key = { expr: "event.id" };
  const agent = await agentWith({ batch: { key, quietMs: HOUR } });
  await agent.fill(1500);
  await update(agent, { batch: { key, quietMs: 0 } });
  const first = await agent.pull(10);
  expect(first).toHaveLength(10);
  await agent.runAlarms();
  let sent = first.length;
  for (let events = first; events.length > 0; sent += events.length) events = await agent.pull(1000);
  expect(sent).toBe(1500);
});
