// Plays each kind of step on the real mailbox and on the model. An action returns false when it had nothing to act on.
import { expect } from "vitest";
import { addEndpoint } from "../../support/network";
import { admin, call, noise, until } from "../../support/relay";
import { checkOldestFirst, checkWindow, heldBack, takeEvents } from "./check-dispatch";
import { checkAnswer, hasAmpleRoom } from "./check-storage";
import { POLICY } from "./consumer-model";
import type { MailboxModel } from "./mailbox-model";

const ENDPOINT_POLICY = { ...POLICY, retryOn: "transient", disableOn: { gone: true } };

const choose = (list, pick) => (pick === null ? undefined : list[pick % Math.max(1, list.length)]);

export function actionsOn(agent, webhooks, endpoints, model: MailboxModel) {
  const { client } = agent;
  const socketConsumers = () => model.consumers.filter(({ endpoint }) => !endpoint);
  const unbatched = () => model.consumers.filter((one: any) => !one.batch);
  const pairs = (consumers, itemsOf) => consumers.flatMap((one) => itemsOf(one).map((item) => [one, item]));

  async function update(pick, settings, change, consumers = model.consumers) {
    const consumer = choose(consumers, pick);
    if (!consumer) return false;
    await client.updateConsumer({ id: consumer.id, ...settings });
    change(consumer);
  }

  /** Answers over any socket of the consumer, or over HTTP if it has none. `old` picks among all its receipts ever. */
  async function answer(type, { pick, old }, more: any = {}, detail = more.final, consumers = socketConsumers()) {
    const receiptsOf = (one) => (old ? [...one.jobsByReceipt.keys()] : one.currentReceipts());
    const [consumer, receipt] = choose(pairs(consumers, receiptsOf), pick) ?? [];
    if (!consumer) return false;
    const peer = choose(consumer.sockets, pick);
    const fields = { ...more, receipts: [receipt] };
    if (!peer) await client[type]({ consumer: consumer.id, ...fields });
    else if (type !== "working") await peer.say({ type, ...fields });
    else peer.socket.send(JSON.stringify({ type, ...fields }));
    consumer[type](receipt, detail);
  }

  async function create({ id, filter, order, maxConcurrency, batch }) {
    if (model.consumers.some((one) => one.id === id)) return false;
    const endpoint = id.startsWith("endpoint") ? { kind: "endpoint", window: maxConcurrency } : null;
    if (endpoint) await addEndpoint(agent, { filter, order, batch, maxConcurrency, policy: ENDPOINT_POLICY }, id);
    else await client.createConsumer({ id, filter, order, batch, policy: POLICY });
    model.addConsumer(id, filter, order, endpoint, batch);
  }

  async function pass({ ms }) {
    const heardAt = model.now;
    await agent.pass(ms);
    model.now += ms;
    model.waits.passTime();
    for (const silent of model.consumers.flatMap((one) => one.timeOut(heardAt)))
      expect(await silent.closed()).toBe(4408);
  }

  async function putWait({ id, filter, since, timeoutSeconds }) {
    const body = { filter, since, timeoutSeconds };
    const { json } = await call("PUT", `/v1/agents/${agent.id}/waits/${id}`, { token: agent.token, body });
    expect(json.error ? 409 : json.created ? 201 : 200).toBe(model.waits.put(id, body));
  }

  const accepted = new Map();

  return {
    async send({ identifier, webhook, ...content }) {
      // A repeat has the body of what it repeats. One with another would be kept as a conflict, which is not modelled.
      const { key, size } = accepted.get(`${webhook} ${identifier}`) ?? content;
      const request = { identifier, webhook, key, size };
      const headers = { "idempotency-key": `k${identifier}`, "content-type": "application/json" };
      const body = JSON.stringify({ ...(key && { key }), pad: noise(size) });
      const sent = await agent.send(body, { to: webhooks[webhook], headers });
      if (!checkAnswer(model, request, sent)) return;
      model.accept(sent.deliveryId, request);
      accepted.set(`${webhook} ${identifier}`, request);
    },

    create,
    createBatched: create,

    async delete({ pick }) {
      const consumer = choose(model.consumers, pick);
      if (!consumer) return false;
      await client.deleteConsumer({ id: consumer.id });
      for (const peer of consumer.sockets) expect(await peer.closed()).toBe(4404);
      if (consumer.endpoint) for (const receipt of consumer.currentReceipts()) endpoints.answer(receipt, 200);
      model.deleteConsumer(consumer);
    },

    enable: ({ pick, enabled }) =>
      update(
        pick,
        { enabled },
        (one) => one.enable(enabled),
        model.consumers.filter((one) => one.enabled !== enabled),
      ),
    order: ({ pick, order }) => update(pick, { order }, (one) => one.reorder(order), unbatched()),
    rebatch({ pick, maxEvents, quietMs }) {
      const batch = { key: "key", maxEvents, quietMs, maxWaitMs: quietMs && 50_000 };
      const batched = model.consumers.filter((one) => !unbatched().includes(one));
      return update(pick, { batch }, (one) => one.rebatch(batch), batched);
    },
    filter: ({ pick, filter }) => update(pick, { filter }, (one) => Object.assign(one, { filter })),
    maxAge: ({ pick, maxAgeSeconds }) =>
      update(
        pick,
        { maxAgeSeconds },
        (one) => Object.assign(one, { maxAgeSeconds }),
        model.consumers.filter((one) => !one.maxAgeSeconds),
      ),

    async limit({ maxBytes, maxPending }) {
      await client.updateAgent({ limits: { maxBytes, maxPending } });
      Object.assign(model.limits, { maxBytes, maxPending });
    },

    async connect({ pick, window }) {
      const consumer = choose(socketConsumers(), pick);
      if (!consumer || consumer.sockets.length === 3) return false;
      const peer = await agent.connect(`?consumer=${consumer.id}&window=${window}`);
      expect(peer.frames[0]).toMatchObject({ type: "ready", pending: consumer.pending().length });
      consumer.sockets.push(Object.assign(peer, { window }));
    },

    async close({ pick, code }) {
      const sockets = pairs(model.consumers, (one) => one.sockets);
      const [consumer, peer] = choose(sockets, pick) ?? [];
      if (!peer) return false;
      peer.socket.close(code);
      await peer.closed();
      consumer.drop(peer, code === 4000);
    },

    async pull({ pick, max }) {
      const consumer = choose(socketConsumers(), pick);
      if (!consumer) return false;
      const jobs = takeEvents(consumer, consumer.puller, await agent.pull(max, consumer.id));
      checkWindow(consumer, jobs, max);
      checkOldestFirst(consumer, jobs);
      expect(heldBack(consumer, jobs, max), "a pull left ready events").toEqual([]);
    },

    ack: (step) => answer("ack", step),
    nack: (step) => answer("nack", step, { final: step.final }),
    working: (step) => answer("working", step),
    snooze: (step) =>
      answer(
        "snooze",
        step,
        { until: `${step.ms}ms` },
        step.ms,
        unbatched().filter(({ endpoint }) => !endpoint),
      ),

    putWait,
    repeatWait({ pick }) {
      const wait = choose(model.waits.all, pick);
      return wait ? putWait({ id: wait.id, ...wait.settings }) : false;
    },

    async cancelWait({ id }) {
      const wait = model.waits.cancel(id);
      if (wait) expect(await client.deleteWait({ id })).toMatchObject({ status: wait.status });
      else await expect(client.deleteWait({ id })).rejects.toMatchObject({ code: "wait_not_found" });
    },

    async respond({ pick, status }) {
      const open = pairs(model.consumers, (one) => (one.endpoint ? one.currentReceipts() : []));
      const [consumer, receipt] = choose(open, pick) ?? [];
      if (!consumer) return false;
      const wasErased = consumer.erased.includes(consumer.jobsByReceipt.get(receipt));
      endpoints.answer(receipt, status);
      const { id } = consumer.jobsByReceipt.get(receipt).delivery;
      // The delivery may be evicted as soon as the answer is recorded.
      const attempts = async () => (await agent.delivery(id).catch(() => ({ attempts: [] }))).attempts;
      await until(async () => !(await attempts()).some((one) => one.id === receipt && one.outcome === "running"));
      consumer.respond(receipt, status);
      // An erased event has no attempt to show that its answer has come.
      const held = model.consumers.flatMap((one) => (one.endpoint ? one.currentReceipts() : [])).length;
      if (wasErased) await until(() => agent.inside((shell) => shell.background <= held + endpoints.untaken()));
    },

    async replay({ pick, named }) {
      const delivery = choose(model.deliveries, pick);
      if (!delivery) return false;
      const consumer = choose(model.consumers, named);
      const targets = consumer ? [consumer] : model.replayTargets(delivery);
      const call = client.replayDelivery({ id: delivery.id, consumer: consumer?.id });
      if (targets.length === 0) await expect(call).rejects.toMatchObject({ code: "no_consumer" });
      else expect((await call).consumers.toSorted()).toEqual(targets.map(({ id }) => id).sort());
      model.replay(delivery, targets);
    },

    async backfill({ named, status, webhook, since }) {
      const from = choose(model.deliveries, since);
      const consumer = choose(model.consumers, named)?.id;
      const filter = { consumer, status, webhook, since: from && new Date(from.receivedAt).toISOString() };
      const matches = model.backfillMatches(filter);
      // The pace of a backfill in a mailbox that is short of room is not modelled, so there it only counts.
      const matched = matches.map(({ delivery }) => delivery);
      const dryRun = !hasAmpleRoom(model, matched);
      expect(await client.backfill({ ...filter, dryRun })).toMatchObject({ matched: matched.length });
      if (dryRun) return;
      for (const { delivery, targets } of matches) {
        if (targets.some((one) => !one.jobFor(delivery))) model.corners.add("backfill of missed history");
        if (status && targets.length < model.replayTargets(delivery).length) model.corners.add("backfill by status");
        model.replay(delivery, targets);
      }
    },

    async erase({ pick, inFlight }) {
      const held = model.consumers
        .flatMap(({ jobs }) => jobs.filter(({ holder }) => holder))
        .map((job) => job.delivery);
      const delivery = choose(inFlight ? held : model.deliveries, pick);
      if (!delivery) return false;
      await client.eraseDelivery({ id: delivery.id, force: true });
      for (const consumer of model.consumers) consumer.erase(delivery);
      model.remove(delivery);
    },

    /** The agent is exported, deleted and imported again, into consumers that have another order than its jobs had. */
    async import({ order }) {
      const { data, next } = await admin.exportAgent({ agent: agent.id });
      expect(next).toBeNull();
      await admin.deleteAgent({ agent: agent.id });
      const records = data.map((record) =>
        record.type === "consumer" && !record.deleted ? { ...record, order } : record,
      );
      endpoints.reset();
      await admin.importAgent({ agent: agent.id, records });
      for (const consumer of model.consumers) consumer.imported(order);
    },

    hibernate: () => agent.hibernate(),

    async restart() {
      await agent.restart();
      // The first call after a restart finds the lost holders, and its own answer may not show that yet.
      await client.getAgent();
      for (const consumer of model.consumers) {
        for (const holder of consumer.endpoint ? [consumer.endpoint] : consumer.sockets) consumer.drop(holder);
      }
    },

    wait: pass,
    sleep: pass,
  };
}
