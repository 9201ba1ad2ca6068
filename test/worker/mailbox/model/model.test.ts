// Random histories are played against a real mailbox, and every frame and status is held against a plain model.
import fc from "fast-check";
import { expect, it } from "vitest";
import { admin, DAY, freezeClock, newAgent, SECOND } from "../../support/relay";
import { Model, POLICY } from "./model";

const pick = fc.nat(99);
const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ do: fc.constant("send"), id: fc.nat(15), key: fc.constantFrom("a", "b", null) }),
  },
  { weight: 4, arbitrary: fc.record({ do: fc.constant("connect"), window: fc.integer({ min: 1, max: 3 }) }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constantFrom("ack", "working"), pick, old: fc.boolean() }) },
  {
    weight: 4,
    arbitrary: fc.record({
      do: fc.constant("nack"),
      pick,
      old: fc.boolean(),
      final: fc.constantFrom(false, false, true),
    }),
  },
  { weight: 2, arbitrary: fc.record({ do: fc.constantFrom("drop", "replay"), pick }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constantFrom("hibernate", "restart") }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant("enable"), enabled: fc.constantFrom(true, true, false) }) },
  {
    weight: 1,
    arbitrary: fc.record({ do: fc.constant("order"), order: fc.constantFrom("none", "strict", { key: "key" }) }),
  },
  {
    weight: 4,
    arbitrary: fc.record({ do: fc.constant("pass"), ms: fc.constantFrom(20 * SECOND, 20 * SECOND, 45 * SECOND, DAY) }),
  },
);

async function play(steps, seen) {
  const agent = await newAgent();
  await agent.client.updateConsumer({ id: "default", policy: POLICY });
  const model = new Model(seen);
  const choose = (list, index) => list[index % Math.max(1, list.length)];

  async function answer(frame, { pick, old }) {
    const receipt = choose(old ? model.receipts : model.heldReceipts(), pick);
    const peer = choose(model.peers, pick);
    if (!receipt || !peer) return;
    peer.socket.send(JSON.stringify({ ...frame, receipts: [receipt] }));
    await peer.flush();
    model[frame.type](receipt, frame.final);
  }

  const actions = {
    async send({ id, key }) {
      const { deliveryId, duplicate } = await agent.send(key ? { key } : {}, {
        headers: { "idempotency-key": `k${id}` },
      });
      expect(duplicate === true).toBe(model.identifiers.has(id));
      if (!duplicate) model.send(deliveryId, id, key);
    },
    connect: async ({ window }) =>
      model.peers.push(Object.assign(await agent.connect(`?window=${window}`), { window })),
    ack: (one) => answer({ type: "ack" }, one),
    nack: (one) => answer({ type: "nack", final: one.final }, one),
    working: (one) => answer({ type: "working" }, one),
    async drop({ pick }) {
      const peer = choose(model.peers, pick);
      await peer?.close();
      if (peer) model.drop(peer);
    },
    async replay({ pick }) {
      const event = choose(model.events, pick);
      if (!event) return;
      await agent.client.replayDelivery({ id: event.id });
      model.replay(event);
    },
    hibernate: () => agent.hibernate(),
    async restart() {
      await agent.restart();
      for (const peer of [...model.peers]) model.drop(peer);
    },
    async enable({ enabled }) {
      await agent.client.updateConsumer({ id: "default", enabled });
      model.enable(enabled);
    },
    async order({ order }) {
      await agent.client.updateConsumer({ id: "default", order });
      model.reorder(order);
    },
    async pass({ ms }) {
      await agent.pass(ms);
      for (const silent of model.pass(ms)) expect(await silent.closed()).toBe(4408);
    },
  };

  async function run(one) {
    await actions[one.do](one);
    const { data } = await agent.client.listDeliveries();
    for (const peer of model.peers) await peer.flush();
    model.observe();
    expect(data.reverse().map(({ id, status }) => ({ id, status }))).toEqual(
      model.events.map(({ id, status }) => ({ id, status })),
    );
    const count = (status) => model.events.filter((event) => event.status === status).length;
    expect(await agent.client.getAgent()).toMatchObject({ pending: count("pending"), failed: count("failed") });
    expect((await agent.alarmAt()) ?? Number.POSITIVE_INFINITY).toBeLessThanOrEqual(Date.now() + model.nextDueIn());
  }

  for (const one of steps) await run(one);
  // Whatever happened, an agent that comes back and acks gets every pending event.
  for (const one of [
    { do: "enable", enabled: true },
    { do: "restart" },
    { do: "pass", ms: DAY },
    { do: "connect", window: 3 },
  ])
    await run(one);
  while (model.heldReceipts().length > 0) await run({ do: "ack", pick: 0 });
  expect(model.events.filter(({ status }) => status === "pending")).toEqual([]);
  await admin.deleteAgent({ agent: agent.id });
}

it("the mailbox does what the model does", { timeout: 600_000 }, async () => {
  freezeClock();
  const seen = new Set();
  const histories = fc.array(step, { minLength: 10, maxLength: 60, size: "max" });
  await fc.assert(
    fc.asyncProperty(histories, (steps) => play(steps, seen)),
    { seed: 20_261_224, numRuns: 25 },
  );
  // The seed must reach the corners, or the test says little.
  expect([...seen].sort()).toEqual([
    "ack before a replay",
    "late ack",
    "late nack",
    "replay in flight",
    "sent alone",
    "silent socket",
    "timeout",
    "used up",
  ]);
});
