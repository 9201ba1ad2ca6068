// Events that are put off: by a snooze, by `deliverAt`, or until a digest's time.
import { describe, expect, it } from "vitest";
import { fakeNetwork, quiet } from "../../support/network";
import {
  admin,
  clientFor,
  DAY,
  freezeClock,
  HOUR,
  idsOf,
  MINUTE,
  newAgent,
  receiptsOf,
  SECOND,
  skipAhead,
} from "../../support/relay";

const snooze = ({ client }, events, until, consumer = "default") =>
  client.snooze({ consumer, receipts: receiptsOf(events), until });
const iso = (time) => new Date(time).toISOString();

async function movedThroughExport(agent) {
  const { data: records } = await admin.exportAgent({ agent: agent.id });
  await admin.deleteAgent({ agent: agent.id });
  await admin.importAgent({ agent: agent.id, records });
}

describe("a snooze", () => {
  it("uses no attempt, is no failure, holds up nothing, outlasts `retry`, and shows in history", async () => {
    freezeClock();
    const agent = await newAgent();
    const { client } = agent;
    await client.updateConsumer({ id: "default", order: "strict", maxAgeSeconds: 60, policy: { delaysMs: [] } });
    const [first, second] = await agent.sendAll("1", "2");
    const peer = await agent.connect();
    const until = iso(Date.now() + DAY);
    expect(await peer.say({ type: "snooze", receipts: receiptsOf(await peer.received(1)), until: "1d" })).toMatchObject(
      { type: "settled" },
    );
    await peer.ack((await peer.received(2))[1]);
    await client.retryConsumer({ id: "default" });
    await movedThroughExport(agent);
    await agent.pass(DAY - 1);
    expect(await agent.pull()).toEqual([]);
    expect(await client.getConsumer({ id: "default" })).toMatchObject({
      pending: 1,
      snoozed: 1,
      retrying: 0,
      failed: 0,
      health: { status: "ok" },
    });
    expect(await client.getAgent()).toMatchObject({ oldestPendingAt: null });
    expect(await agent.delivery(first)).toMatchObject({
      snoozed: true,
      consumers: [{ nextAttemptAt: until }],
      attempts: [{ outcome: "snoozed" }],
    });
    expect(idsOf((await client.listDeliveries({ status: "snoozed" })).data)).toEqual([first]);

    await agent.pass(1);
    expect(await agent.pull()).toMatchObject([{ id: first, attempt: 1, replay: false }]);
    expect(idsOf(peer.events)).toEqual([first, second]);
    expect((await client.getConsumer({ id: "default" })).snoozed).toBe(0);
  });

  it("of a batch keeps the group together, lets the next one go, and survives the erasure of its first event", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", batch: { quietMs: HOUR }, policy: { delaysMs: [0] } });
    const ids = await agent.sendAll("1", "2", "3");
    await agent.pass(HOUR);
    await agent.nack(await agent.pull());
    const [group] = await agent.pull();
    await snooze(agent, group, "90m");
    expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ snoozed: 3, retrying: 0 });
    const [later] = await agent.sendAll("4");
    await agent.pass(HOUR);
    const next = await agent.pull();
    expect(next[0].batch.ids).toEqual([later]);
    await agent.ack(next);
    await agent.sendAll("5");
    await agent.pass(30 * MINUTE);
    const [again] = await agent.pull();
    expect(again).toMatchObject({ id: group.id, attempt: 2 });

    await snooze(agent, again, "1d");
    await agent.client.eraseDelivery({ id: ids[0], force: true });
    await agent.pass(HOUR);
    await agent.ack(await agent.pull());
    expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ pending: 2, snoozed: 2 });
    await agent.pass(DAY);
    expect((await agent.pull())[0].batch.ids).toEqual(ids.slice(1));
  });

  it("is ended by a replay, and is no reason for a notice of an old backlog", async () => {
    freezeClock();
    const network = fakeNetwork();
    const agent = await newAgent({ notify: { url: "https://notices.test/", backlogAfterSeconds: 3600 } });
    const [one, other] = await agent.sendAll("1", "2");
    await snooze(agent, await agent.pull(), "2d");
    await agent.client.replayDelivery({ id: one });
    await agent.ack(await agent.pull());
    for (const ms of [2 * DAY, HOUR - SECOND]) await agent.pass(ms);
    await quiet(agent);
    expect(network.requests).toEqual([]);
    await agent.pass(SECOND);
    await quiet(agent);
    expect([network.requests.length, idsOf(await agent.pull())]).toEqual([1, [other]]);
  });

  it("counts after the deadline too, and says so if the event has been sent again", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", policy: { timeoutMs: SECOND, delaysMs: [0, 0] } });
    const [again, late] = await agent.sendAll("1", "2");
    const events = await agent.pull();
    await agent.pass(SECOND);
    const { events: resent } = await agent.client.pull({ consumer: "default", max: 1 });
    expect(idsOf(resent)).toEqual([again]);
    expect(await snooze(agent, events, "2h")).toMatchObject({
      receipts: [events[1].receipt],
      warning: expect.stringMatching(/^1 of the events could not be snoozed/),
    });
    await agent.ack(resent);
    await snooze(agent, [events[1]], "1h");
    await agent.pass(HOUR - 1);
    expect(await agent.client.getConsumer({ id: "default" })).toMatchObject({ pending: 1, snoozed: 1, retrying: 0 });
    await agent.pass(1);
    expect(idsOf(await agent.pull())).toEqual([late]);
  });

  it("that is refused names the cause and its receipts, and changes nothing", async () => {
    const agent = await newAgent();
    await agent.sendAll("1");
    const peer = await agent.connect();
    const receipts = receiptsOf(await peer.received(1));
    expect(await peer.say({ type: "snooze", receipts, until: "2020-01-01T00:00Z" })).toMatchObject({
      type: "error",
      receipts,
      message: expect.stringMatching(/^until: .* is past/),
    });
    expect((await agent.client.getConsumer({ id: "default" })).snoozed).toBe(0);
  });
});

describe("deliverAt", () => {
  it("holds an event back from consumers, replays, backfills and waits, through an export and past retention", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { retentionDays: 1 } });
    const { client } = agent;
    await client.updateConsumer({ id: "default", order: "strict" });
    const filter = { eventTypes: ["remind"] };
    await client.putWait({ id: "before", filter, timeoutSeconds: 5 * 86_400 });
    const event = { type: "remind", data: {}, id: "r1", deliverAt: "3d" };
    const { deliveryId: id, deliverAt } = await client.publish(event);
    expect(deliverAt).toBe(iso(Date.now() + 3 * DAY));
    expect(await client.publish(event)).toMatchObject({ duplicate: true });
    const [behind] = await agent.sendAll("next");
    await client.createConsumer({ id: "late", filter });
    await client.backfill({ consumer: "late" });
    await client.replayDelivery({ id });
    await client.putWait({ id: "after", filter, since: "1h", timeoutSeconds: 5 * 86_400 });
    await movedThroughExport(agent);
    const statuses = async () => (await client.listWaits()).data.map(({ status }) => status);
    const pulled = await agent.pull();
    await agent.ack(pulled);
    await agent.pass(3 * DAY - 1);
    expect([idsOf(pulled), await agent.pull(), await agent.pull(9, "late"), await statuses()]).toEqual([
      [behind],
      [],
      [],
      ["waiting", "waiting"],
    ]);
    expect(await agent.delivery(id)).toMatchObject({ deliverAt, snoozed: true, attempts: [] });

    await agent.pass(1);
    expect([idsOf(await agent.pull()), idsOf(await agent.pull(9, "late")), await statuses()]).toEqual([
      [id],
      [id],
      ["matched", "matched"],
    ]);
    await agent.pass(1);
    expect(await client.publish({ ...event, deliverAt })).toMatchObject({ duplicate: true, deliverAt });
    await expect(client.publish({ ...event, id: "r2", deliverAt })).rejects.toThrow(/deliverAt: .* is past/);
    expect((await client.putWait({ id: "since", filter, since: "10m" })).deliveryId).toBe(id);
  });

  it("gives an event to a poll at its time, once and in order, however the pages fall", async () => {
    freezeClock();
    const agent = await newAgent();
    const { client } = agent;
    const later = async (deliverAt) => (await client.publish({ type: "t", data: 1, deliverAt })).deliveryId;
    const pollerFrom = (cursor, maxEvents) => async () => {
      const ids: string[] = [];
      for (let hasMore = true; hasMore; ) {
        const poll = await client.pollEvents({ cursor, maxEvents });
        expect(poll.truncated).toBe(false);
        ids.push(...poll.events.map(({ data }) => data.id));
        ({ cursor, hasMore } = poll);
      }
      return ids;
    };
    const start = (await client.pollEvents()).cursor;
    const [last, ...together] = [await later("3h"), await later("1h"), await later("1h"), await later("1h")];
    const [before] = await agent.sendAll("before");
    const [oneByOne, newcomer] = [pollerFrom(start, 1), pollerFrom((await client.pollEvents()).cursor, 2)];
    await agent.pass(HOUR - 1);
    expect([await oneByOne(), await newcomer()]).toEqual([[before], []]);

    await agent.pass(HOUR);
    const [between] = await agent.sendAll("between");
    expect(await oneByOne()).toEqual([...together, between]);
    const late = pollerFrom((await client.pollEvents()).cursor, 20);
    await agent.pass(2 * HOUR);
    expect([await oneByOne(), await oneByOne(), await late()]).toEqual([[last], [], [last]]);
    expect(await newcomer()).toEqual([...together, between, last]);
    expect(await pollerFrom(start, 20)()).toEqual([before, ...together, between, last]);
  });

  it("tells a poll, once, of an event that came due and is gone or too old, but not of one that was called off", async () => {
    freezeClock();
    const agent = await newAgent();
    const { client } = agent;
    const later = async (deliverAt) => (await client.publish({ type: "t", data: 1, deliverAt })).deliveryId;
    const [due, calledOff] = [await later("1h"), await later("9h")];
    const { cursor } = await client.pollEvents();
    await client.eraseDelivery({ id: calledOff, force: true });
    await agent.pass(2 * HOUR);
    expect(await client.pollEvents({ cursor })).toMatchObject({ events: [{ data: { id: due } }], truncated: false });
    expect(await client.pollEvents({ cursor, maxAgeMs: 90 * MINUTE })).toMatchObject({
      events: [{}],
      truncated: false,
    });
    expect(await client.pollEvents({ cursor, maxAgeMs: MINUTE })).toMatchObject({ events: [], truncated: true });

    await client.eraseDelivery({ id: due, force: true });
    await agent.hibernate();
    const told = await client.pollEvents({ cursor });
    expect([told.truncated, (await client.pollEvents({ cursor: told.cursor })).truncated]).toEqual([true, false]);
    await expect(client.pollEvents({ cursor: `${cursor}.x` })).rejects.toThrow(/^cursor: /);
  });

  it("gives a poll an imported event that was due before the last one that it got", async () => {
    freezeClock();
    const agent = await newAgent();
    const { client } = agent;
    const later = async (deliverAt) => (await client.publish({ type: "t", data: 1, deliverAt })).deliveryId;
    const exported = async () => (await admin.exportAgent({ agent: agent.id })).data;
    const [first, start] = [await later("2h"), await exported()];
    const [second, whole] = [await later("1h"), await exported()];
    await admin.deleteAgent({ agent: agent.id });
    skipAhead(3 * HOUR);

    let cursor = "c0";
    const polled: string[][] = [];
    for (const records of [start, whole, whole]) {
      await admin.importAgent({ agent: agent.id, records });
      const poll = await client.pollEvents({ cursor });
      polled.push(poll.events.map(({ data }) => data.id));
      cursor = poll.cursor;
    }
    expect(polled).toEqual([[first], [second], []]);
  });

  it("shows a bound token's poll only the due events of its consumers", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "mine", filter: { eventTypes: ["mine"] } });
    const bound = clientFor((await agent.client.createToken({ consumers: ["mine"] })).token);
    const { cursor } = await bound.pollEvents();
    for (const type of ["other", "mine"]) await agent.client.publish({ type, data: 1, deliverAt: "1h" });
    expect((await bound.pollEvents({ cursor })).events).toEqual([]);
    await agent.pass(HOUR);
    expect((await bound.pollEvents({ cursor })).events.map(({ data }) => data.untrusted.eventType)).toEqual(["mine"]);
  });

  it("puts an event in the digest that follows its time", async () => {
    freezeClock();
    skipAhead(DAY - (Date.now() % DAY));
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", batch: { cron: "0 9 * * *" } });
    await agent.client.publish({ type: "t", data: 1, deliverAt: "10h" });
    await agent.pass(32 * HOUR);
    expect(await agent.pull()).toEqual([]);
    await agent.pass(HOUR);
    expect(await agent.pull()).toHaveLength(1);
  });
});

describe("a digest", () => {
  /** The times at which a consumer that is never short of events gets its next digests. */
  async function timesOf(batch, from, count) {
    freezeClock();
    skipAhead(Date.parse(from) - Date.now());
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", batch });
    const times: string[] = [];
    await agent.sendAll("x");
    while (times.length < count) {
      await agent.pass((await agent.alarmAt()) - Date.now());
      const events = await agent.pull();
      if (events.length === 0) continue;
      times.push(iso(Date.now()).slice(0, 16));
      await agent.ack(events);
      await agent.sendAll("x");
    }
    return times;
  }

  it("sends nothing when empty, waits for its time however full, and runs once for missed times", async () => {
    freezeClock();
    skipAhead(DAY - (Date.now() % DAY));
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", batch: { cron: "@daily" } });
    expect(await agent.alarmAt()).toBeNull();
    await agent.fill(150);
    await agent.pass(DAY - 1);
    expect(await agent.pull()).toEqual([]);
    for (let day = 0; day < 3; day++) {
      await agent.pass(DAY);
      await agent.sendAll("more");
    }
    const events = await agent.pull();
    await agent.ack(events);
    expect([events.map(({ batch }) => batch.ids.length), await agent.pull()]).toEqual([[153], []]);
  });

  it.each([
    [{ cron: "9:00" }, /batch.cron: is not a cron pattern/],
    [{ cron: "0 25 * * *" }, /batch.cron: is not a cron pattern \(.*hour/i],
    [{ cron: "0 0 30 2 *" }, /never comes/],
    [{ cron: "0 9 * * *", timeZone: "CST" }, /batch.timeZone: .*ambiguous/],
    [{ cron: "0 9 * * *", timeZone: "Europe/Berln" }, /no time zone/],
    [{ cron: "0 9 * * *", quietMs: 1000 }, /leave out the quiet time/],
    [{ timeZone: "UTC" }, /is for `cron`/],
  ])("refuses %j", async (batch, message) => {
    await expect((await newAgent()).client.updateConsumer({ id: "default", batch })).rejects.toThrow(message);
  });

  it("refuses a maximum age that a weekend would pass", async () => {
    const settings = { id: "default", batch: { cron: "0 9 * * MON-FRI" }, maxAgeSeconds: 2 * 86_400 };
    await expect((await newAgent()).client.updateConsumer(settings)).rejects.toThrow(/maxAgeSeconds/);
  });

  // These come last, because the tests' clock never goes back.
  it("runs once on the day when its time does not exist, and once on the day when it comes twice", async () => {
    const batch = { cron: "30 2 * * *", timeZone: "europe/berlin" };
    expect(await timesOf(batch, "2100-03-27T00:00Z", 3)).toEqual([
      "2100-03-27T01:30",
      "2100-03-28T01:00",
      "2100-03-29T00:30",
    ]);
    const autumn = await timesOf(batch, "2100-10-30T00:00Z", 3);
    expect(autumn).toEqual(["2100-10-30T00:30", expect.stringMatching(/^2100-10-31T0[01]:30/), "2100-11-01T01:30"]);
  });
});
