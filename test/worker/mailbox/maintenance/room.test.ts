// Nothing that a consumer or its owner does costs a sender its place: attempts, backfills and best-effort consumers give way.
import { describe, expect, it } from "vitest";
import { failRound } from "../../support/attempts";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import { clientFor, DAY, freezeClock, HOUR, idsOf, MINUTE, newAgent, noise, SECOND } from "../../support/relay";

const consumerOf = (agent, id) => agent.client.getConsumer({ id });
const bodiesOf = (events) => events.map(({ body }) => body);

describe("attempts", () => {
  it("count against maxBytes, warn at 80%, and are trimmed before history is", async () => {
    const agent = await newAgent({ limits: { maxBytes: 4_000_000 } });
    const [delivered] = await agent.sendAll("history");
    await agent.ack(await agent.pull());
    await agent.fill(600);
    await failRound(agent);
    expect(await agent.client.getAgent()).toMatchObject({ bytes: expect.closeTo(2_720_000, -5), warning: null });
    for (let round = 1; round < 24; round++) await failRound(agent);

    const { bytes, warning, pending } = await agent.client.getAgent();
    expect([bytes <= 4_000_000, pending, warning]).toEqual([
      true,
      600,
      expect.stringMatching(/failed attempts.*trimmed/),
    ]);
    expect(await agent.inside((_, state) => state.storage.sql.databaseSize)).toBeLessThan(5_500_000);
    expect((await agent.delivery(delivered)).status).toBe("delivered");
    expect(await agent.client.getMetrics()).toMatch(/attempts_trimmed_total\S+ [1-9]\d{3}/);
    expect((await agent.send(noise(100_000))).status).toBe(200);
  });

  it("give up even their latest answers before a sender is turned away, and leave nothing behind", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { maxBytes: 500_000 } });
    await agent.fill(100);
    await failRound(agent);
    await failRound(agent);
    expect((await agent.send(noise(400_000))).status).toBe(200);
    await agent.runAlarms();
    expect((await agent.client.getAgent()).bytes).toBeLessThanOrEqual(500_000);
    const oldest = (await agent.client.listDeliveries({ limit: 200 })).data.at(-1)!;
    expect((await agent.delivery(oldest.id)).attempts).toMatchObject([{ number: 2, statusCode: 500, response: null }]);
    await agent.ack(await agent.pull(1000));
    await agent.pass(31 * DAY);
    expect((await agent.client.getAgent()).bytes).toBe(0);
  });
});

it("a failed event's retention runs from its failure", async () => {
  freezeClock();
  const agent = await newAgent({ limits: { retentionDays: 3 } });
  const ids = await agent.sendAll("x");
  const kept = async () => idsOf((await agent.client.listDeliveries()).data);
  await agent.pass(10 * DAY);
  await agent.nack(await agent.pull(), { final: true });
  for (const wait of [2 * HOUR, 3 * DAY - 2 * HOUR]) await agent.pass(wait);
  expect(await kept()).toEqual(ids);
  await agent.pass(HOUR);
  expect([await kept(), await agent.alarmAt()]).toEqual([[], null]);
});

describe("a backfill", () => {
  async function withHistory(count, limits, more = {}) {
    freezeClock();
    const agent = await newAgent({ defaultConsumer: false, ...more });
    await agent.fill(count, 1000);
    await agent.client.updateAgent({ limits: limits((await agent.client.getAgent()).bytes) });
    await agent.client.createConsumer({ id: "new" });
    return agent;
  }
  const backfillOf = async (agent) => (await agent.client.listBackfills({ finished: true })).data[0];

  /** Each round has `live` senders, and then the consumer takes 20 events. Returns how many replays it got. */
  async function drain(agent, live) {
    let replays = 0;
    for (let events = [null] as any[]; events.length > 0; ) {
      const answers = (await backfillOf(agent)).finishedAt
        ? []
        : await Promise.all(Array.from({ length: live }, () => agent.send(noise(1000))));
      expect(answers.filter(({ status }) => status !== 200)).toEqual([]);
      await agent.runAlarms();
      events = await agent.pull(20, "new");
      await agent.ack(events, "new");
      await agent.runAlarms();
      replays += events.filter(({ replay }) => replay).length;
    }
    return replays;
  }

  it.each([
    ["maxBytes", (bytes) => ({ maxBytes: bytes })],
    ["maxPending", () => ({ maxPending: 100 })],
  ])("pauses at half of %s, goes on as it drains, and costs no sender a 502", async (_, limits) => {
    const agent = await withHistory(400, limits);
    expect((await agent.client.backfill({ consumer: "new" })).matched).toBe(400);
    await agent.runAlarms();
    expect(await backfillOf(agent)).toMatchObject({ paused: true, finishedAt: null });
    expect((await agent.client.getAgent()).warning).toBe(null);
    const replays = await drain(agent, 5);
    const { queued, missed, paused } = await backfillOf(agent);
    expect([queued, queued + missed, paused]).toEqual([replays, 400, false]);
    expect(replays).toBeGreaterThan(300);
  });

  it("says how many matches eviction took first, tells the owner, and stays listed for a day", async () => {
    const network = fakeNetwork();
    const agent = await withHistory(400, (maxBytes) => ({ maxBytes }), { notify: { url: "https://owner.test/" } });
    await agent.client.backfill({ consumer: "new" });
    await agent.fill(100, 1000);
    const replays = await drain(agent, 0);
    const { missed } = await backfillOf(agent);
    expect([missed > 100, replays + missed]).toEqual([true, 400]);
    await quiet(agent);
    expect(network.requests.map(({ text }) => JSON.parse(text).text).join()).toContain(`missed ${missed} of its 400`);
    expect((await agent.client.listBackfills()).data).toEqual([]);
    await agent.pass(DAY + 1);
    expect(await backfillOf(agent)).toBeUndefined();
  });

  it("does not wait for another consumer's backlog, or behind a paused backfill", async () => {
    const agent = await withHistory(100, () => ({ maxPending: 100 }));
    await agent.client.createConsumer({ id: "offline" });
    await agent.client.updateConsumer({ id: "new", filter: { webhooks: ["other"] } });
    await agent.fill(60);
    await agent.client.updateConsumer({ id: "new", filter: null });
    await agent.client.backfill({ consumer: "offline" });
    await agent.pass(1);
    await agent.client.backfill({ consumer: "new" });
    expect(await drain(agent, 0)).toBe(160);
    expect((await agent.client.listBackfills()).data).toMatchObject([{ paused: true }]);
  });
});

describe("a best-effort consumer", () => {
  it.each([
    ["maxPending", { maxPending: 10 }],
    ["maxBytes", { maxBytes: 17_000 }],
  ])("that is offline at %s costs no sender a 502, keeps the newest, and counts the rest", async (_, limits) => {
    const agent = await newAgent({ limits });
    await agent.client.createConsumer({ id: "laptop", bestEffort: true, order: "strict" });
    const bodies = Array.from({ length: 30 }, (_, n) => String(n).padEnd(1000, noise(1000)));
    for (const body of bodies) {
      expect((await agent.send(body)).status).toBe(200);
      await agent.ack(await agent.pull());
    }
    const { pending, missed } = await consumerOf(agent, "laptop");
    expect([pending >= 9, pending <= 10, pending + missed]).toEqual([true, true, 30]);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0, warning: null, oldestPendingAt: null });
    const peer = await agent.connect("?consumer=laptop");
    expect(peer.frames[0]).toMatchObject({ pending, missed });
    expect(bodiesOf(await peer.flush())).toEqual([bodies[missed]]);
  });

  it("has no say in a delivery's status, but has a status of its own", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "laptop", bestEffort: true });
    const [failed, waiting] = await agent.sendAll("1", "2");
    await agent.ack(await agent.pull());
    await agent.nack(await agent.pull(1, "laptop"), { final: true }, "laptop");
    const found = async (filter) => idsOf((await agent.client.listDeliveries(filter)).data);
    expect([await found({ status: "delivered" }), await found({ status: "failed" })]).toEqual([[waiting, failed], []]);
    expect(await found({ consumer: "laptop", status: "failed" })).toEqual([failed]);
    expect(await agent.delivery(waiting)).toMatchObject({
      status: "delivered",
      consumers: [{}, { status: "pending" }],
    });
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0, failed: 0 });
  });

  it("can be made of a consumer that has filled the mailbox, and back, in steps, even half way", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { maxPending: 2500 } });
    await agent.client.createConsumer({ id: "laptop" });
    await agent.fill(2500);
    await agent.nack(await agent.pull(7, "laptop"), { final: true }, "laptop");
    for (const _ of [1, 2]) await agent.ack(await agent.pull(1000));
    await agent.fill(7);
    expect((await agent.send("x")).status).toBe(502);
    expect((await agent.client.getAgent()).warning).toContain("consumers update laptop --best-effort");
    const before = await agent.client.getAgent();
    const set = (bestEffort) => agent.client.updateConsumer({ id: "laptop", bestEffort });

    await set(true);
    await set(false);
    await agent.runAlarms();
    expect(await agent.client.getAgent()).toEqual(before);
    await set(true);
    expect((await agent.send("x")).status).toBe(200);
    await agent.ack(await agent.pull(1000, "laptop"), "laptop");
    await agent.runAlarms();
    expect(await agent.client.getAgent()).toMatchObject({ pending: 508, failed: 0 });
    await set(false);
    await agent.runAlarms();
    expect(await agent.client.getAgent()).toMatchObject({ pending: 1500, failed: 7 });
  });
});

describe("a consumer that expires", () => {
  const exists = async (agent, id) => idsOf((await agent.client.listConsumers()).data).includes(id);

  it("stays while it is read, by a socket or by pulls, and is deleted once it is not", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "dev", expiresAfterIdleSeconds: 600 });
    await agent.pass(9 * MINUTE);
    await agent.pull(1, "dev");
    await agent.pass(9 * MINUTE);
    await agent.connect("?consumer=dev");
    await agent.pass(DAY);
    // The socket vanishes with no close event, and only the alarm notices.
    await agent.restart();
    await agent.pass(10 * MINUTE);
    await agent.pass(10 * MINUTE - 1);
    expect(await exists(agent, "dev")).toBe(true);
    await agent.pass(1);
    expect(await exists(agent, "dev")).toBe(false);
  });

  it("counts an endpoint's success as reading", async () => {
    freezeClock();
    const network = fakeNetwork();
    const agent = await newAgent();
    await addEndpoint(agent, { expiresAfterIdleSeconds: 600 });
    for (const status of [200, 200, 500, 500]) {
      expect(await exists(agent, "e")).toBe(true);
      network.answer = () => status;
      await agent.sendAll("x");
      await quiet(agent);
      await agent.pass(4 * MINUTE);
    }
    expect(await exists(agent, "e")).toBe(false);
  });

  it("can be made and removed by a consume token, which can remove no other and cannot take every place", async () => {
    const agent = await newAgent();
    const developer = clientFor((await agent.client.createToken({ scope: "consume" })).token);
    const mine = await developer.createEphemeralConsumer({ filter: { match: { mine: true } } });
    expect(mine).toMatchObject({ bestEffort: true, ephemeral: true, expiresAfterIdleSeconds: 3600, kind: "socket" });
    const [id] = await agent.sendAll({ mine: true }, { mine: false });
    expect(idsOf((await developer.pull({ consumer: mine.id })).events)).toEqual([id]);
    expect(await agent.pull()).toHaveLength(2);
    await expect(developer.deleteEphemeralConsumer({ id: "default" })).rejects.toMatchObject({ status: 404 });
    expect(await developer.deleteEphemeralConsumer({ id: mine.id })).toMatchObject({ deleted: true, missed: 0 });

    for (let count = 0; count < 20; count++) await developer.createEphemeralConsumer({ expiresAfterIdleSeconds: 60 });
    await expect(developer.createEphemeralConsumer()).rejects.toMatchObject({ code: "limit_reached" });
    await agent.pass(61 * SECOND);
    expect(idsOf((await agent.client.listConsumers()).data)).toEqual(["default"]);
  });
});
