import { describe, expect, it, vi } from "vitest";
import { meter } from "../../support/meter";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import {
  admin,
  answerOf,
  call,
  clientFor,
  DAY,
  freezeClock,
  HOUR,
  MINUTE,
  newAgent,
  noise,
  relayFetch,
  SECOND,
  skipAhead,
  until,
} from "../../support/relay";

const forRun = (id) => ({ filter: { match: { "run.id": id } } });
const post = async (url, body = "{}", init = {}) => answerOf(await relayFetch(url, { method: "POST", body, ...init }));
const tokenFor = async (agent, settings) => {
  const made = await agent.client.createToken(settings);
  return { ...made, client: clientFor(made.token) };
};

describe("a wait by filter", () => {
  it("is made once, ends by its first match, takes a copy, and reads the same ever after", async () => {
    const agent = await newAgent();
    const put = (body) => call("PUT", `/v1/agents/${agent.id}/waits/CI-42`, { token: agent.token, body });
    const settings = '{"filter":{"match":{"run.id":42},"webhooks":[]},"context":{"big":9007199254740993,"price":1.50}}';
    const made = await put(settings);
    expect([made.json.status, made.json.created, made.headers.get("content-type")]).toEqual([
      "waiting",
      true,
      "application/json",
    ]);
    expect(made.text).toContain('"context":{"big":9007199254740993,"price":1.50}');
    const [, first] = await agent.sendAll({ run: { id: 41 } }, { run: { id: "42" }, n: 1 }, { run: { id: 42 }, n: 2 });
    await agent.hibernate();

    const again = await put(
      '{"context":{"price":1.50,"big":9007199254740993},"timeoutSeconds":86400,"url":false,"filter":{"match":{"run.id":42}}}',
    );
    expect(again.json).toMatchObject({ id: "CI-42", created: false, status: "matched", deliveryId: first });
    const pulled = await agent.pull();
    const { receipt: _, ...asPulled } = pulled[1];
    expect(pulled).toHaveLength(3);
    expect((await agent.client.getWait({ id: "ci-42" })).event).toEqual(asPulled);
    expect((await put({ ...forRun(42), timeoutSeconds: 5 })).error).toMatchObject({
      code: "wait_exists",
      message: expect.stringMatching(/timeoutSeconds and context/),
    });
  });

  it("with `since` takes the oldest match, and without it names one that came first", async () => {
    freezeClock();
    const { client, sendAll, pass } = await newAgent();
    await sendAll({ run: { id: 1 } });
    await pass(HOUR);
    const [oldest] = await sendAll({ run: { id: 1 } }, { run: { id: 1 } });
    await pass(MINUTE);
    expect(await client.putWait({ id: "a", ...forRun(1), since: "10m" })).toMatchObject({
      status: "matched",
      deliveryId: oldest,
    });
    expect(await client.putWait({ id: "b", ...forRun(1) })).toMatchObject({
      status: "waiting",
      earlier: oldest,
      warning: expect.stringContaining(oldest),
    });
    await pass(5 * MINUTE);
    expect(await client.putWait({ id: "b", ...forRun(1) })).toMatchObject({ created: false, earlier: oldest });
    expect((await client.putWait({ id: "c", ...forRun(1) })).earlier).toBeUndefined();
  });

  it("is found among waits on the same field for other types, for any type, and for more types than are listed", async () => {
    const agent = await newAgent();
    const { client } = agent;
    const waitFor = (id, eventTypes?) =>
      client.putWait({ id: `w${id}`, filter: { match: { "data.id": id }, eventTypes } });
    const isEndedBy = async (id, type) => {
      await client.publish({ type, data: { id } });
      return (await client.getWait({ id: `w${id}` })).status === "matched";
    };
    for (const id of [1, 2, 3]) await waitFor(id, [`type${id}.*`]);
    await agent.hibernate();
    expect([await isEndedBy(1, "type2.a"), await isEndedBy(2, "type2.a")]).toEqual([false, true]);
    for (let id = 4; id < 25; id++) await waitFor(id, [`type${id}`]);
    await waitFor(25);
    expect([await isEndedBy(1, "type1.a"), await isEndedBy(24, "type24"), await isEndedBy(25, "any")]).toEqual([
      true,
      true,
      true,
    ]);
  });

  it("counts an age from the first try, when the call is a retry", async () => {
    freezeClock();
    const { client, sendAll, pass } = await newAgent();
    const [id] = await sendAll({ run: { id: 1 } });
    await pass(HOUR);
    const wait = { id: "w", ...forRun(1), since: "10m" };
    expect((await client.putWait({ ...wait, retriedAfterMs: 55 * MINUTE })).deliveryId).toBe(id);
    expect((await client.putWait(wait)).deliveryId).toBe(id);
  });

  it("is ended by a scheduled event that was due before its timeout, however late the alarm", async () => {
    freezeClock();
    const agent = await newAgent();
    const { client } = agent;
    for (let n = 0; n < 3; n++) await client.publish({ type: "other", data: {}, deliverAt: "1m" });
    const { deliveryId } = await client.publish({ type: "due", data: {}, deliverAt: "2m" });
    for (const timeoutSeconds of [90, 180])
      await client.putWait({ id: `w${timeoutSeconds}`, filter: { eventTypes: ["due"] }, timeoutSeconds });
    await agent.pass(HOUR);
    expect(await client.getWait({ id: "w180" })).toMatchObject({ status: "matched", deliveryId });
    expect((await client.getWait({ id: "w90" })).status).toBe("timed_out");
  });

  it('keeps apart the fields a and b, and the one field "a,b"', async () => {
    const { client, sendAll } = await newAgent();
    await client.putWait({ id: "two", filter: { match: { a: 1, b: 2 } } });
    await client.putWait({ id: "one", filter: { match: { "a,b": 3 } } });
    const [id] = await sendAll({ "a,b": 3 });
    expect((await client.getWait({ id: "one" })).deliveryId).toBe(id);
  });

  it("warns for as long as its webhook or its consumer is gone, or its token would end first", async () => {
    const agent = await newAgent();
    const { client } = await tokenFor(agent, { scope: "consume", expiresInSeconds: 3600 });
    await agent.client.createWebhook({ id: "ci", provider: "none" });
    await agent.client.createConsumer({ id: "woken" });
    const settings = { filter: { webhooks: ["ci"] }, notify: "woken" };
    expect((await client.putWait({ id: "long", ...forRun(1) })).warning).toMatch(/token that made it expires/);
    expect((await client.putWait({ id: "short", ...settings, timeoutSeconds: 600 })).warning).toBeUndefined();
    await agent.client.deleteWebhook({ id: "ci" });
    await agent.client.deleteConsumer({ id: "woken" });
    expect((await agent.client.listWaits()).data[0].warning).toMatch(/no webhook "ci".*"woken" was deleted/);
  });

  it("finds an event behind more history than one step reads, and one that comes during the search", async () => {
    const agent = await newAgent();
    await agent.fill(6000);
    const [early] = await agent.sendAll({ run: { id: 1 } });
    const [found, , [late]] = await Promise.all([
      agent.client.putWait({ id: "early", ...forRun(1), since: "1h" }),
      agent.client.putWait({ id: "late", ...forRun(2), since: "1h" }),
      agent.sendAll({ run: { id: 2 } }),
    ]);
    expect([found.deliveryId, (await agent.client.getWait({ id: "late" })).deliveryId]).toEqual([early, late]);
  });

  it.each([
    [{ match: { a: [1, 2], b: ["x", "y"] } }, { a: 2, b: "z" }, { a: 2, b: "x" }],
    [
      { match: { "items.id": 7 } },
      { items: [{ id: 6 }] },
      { items: Array.from({ length: 2000 }, (_, id) => ({ id })) },
    ],
    [{ match: { a: "null" } }, {}, { a: null }],
    [{ match: { a: Array.from({ length: 50 }, (_, n) => n), b: [1, 2, 3] } }, { a: 50, b: 3 }, { a: 49, b: 3 }],
    [
      { match: { a: 1 }, except: { b: 1 }, where: "body.c > 1" },
      { a: 1, b: 1, c: 2 },
      { a: 1, c: 2 },
    ],
    [{ eventTypes: ["Run.*"] }, { type: "job.done" }, { type: "run.done" }],
  ])("matches as a consumer's filter does: %j", async (filter, miss, hit) => {
    const { client, sendAll } = await newAgent();
    await client.putWait({ id: "w", filter });
    const [, id] = await sendAll(miss, hit);
    expect((await client.getWait({ id: "w" })).deliveryId).toBe(id);
  });

  it("says that its filter erred, without quoting the sender, and goes on", async () => {
    const { client, sendAll } = await newAgent();
    await client.putWait({ id: "w", filter: { where: "int(body.n) > 1" } });
    const [bad] = await sendAll({ n: "sender's text" });
    const { status, warning } = await client.getWait({ id: "w" });
    expect([status, warning]).toEqual(["waiting", expect.stringContaining(`erred on ${bad}`)]);
    expect(warning).not.toContain("sender's");
    await sendAll({ n: 2 });
    expect((await client.getWait({ id: "w" })).status).toBe("matched");
  });

  it("times out at its time though the alarm is late, keeps no alarm before, and is forgotten after 7 days", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.putWait({ id: "w", ...forRun(1), timeoutSeconds: 3600 });
    expect(await agent.alarmAt()).toBe(Date.now() + HOUR);
    skipAhead(HOUR);
    await agent.sendAll({ run: { id: 1 } });
    expect(await agent.client.getWait({ id: "w" })).toMatchObject({ status: "timed_out" });
    await agent.pass(7 * DAY);
    expect(await agent.sql("SELECT 1 FROM waits UNION ALL SELECT 1 FROM waitKeys")).toEqual([]);
  });

  it("answers a long poll when it is matched or cancelled, also across hibernation", async () => {
    const agent = await newAgent();
    for (const id of [1, 2]) await agent.client.putWait({ id: `w${id}`, ...forRun(id) });
    const polls = Promise.allSettled(["w1", "W2"].map((id) => agent.client.getWait({ id, waitMs: 60_000 })));
    await until(() => agent.inside((_, state) => state.getWebSockets().length === 2));
    await agent.hibernate();
    await agent.sendAll({ run: { id: 1 } });
    expect(await agent.client.deleteWait({ id: "w2" })).toMatchObject({ status: "waiting" });
    expect(await polls).toMatchObject([{ value: { status: "matched" } }, { reason: { code: "wait_not_found" } }]);
  });

  it.each([
    [{ timeoutSeconds: 91 * 86_400 }, /90 days/],
    [{ context: "x".repeat(8200) }, /context: .*8 KiB/],
    [{ url: true, since: "1h" }, /url: /],
    [{ filter: { where: "body.n >" } }, /filter.where/],
    [{ notify: "nobody" }, /no consumer "nobody"/],
    [{ since: "2999-01-01" }, /since: is in the future/],
  ])("refuses %j", async (settings, message) => {
    const { client } = await newAgent();
    await expect(client.putWait({ id: "w", ...settings })).rejects.toThrow(message);
    expect((await client.listWaits()).data).toEqual([]);
  });
});

describe("a wait's own URL", () => {
  it("takes one event, which goes to no consumer and to no other wait, also in a backfill", async () => {
    const agent = await newAgent();
    const { client } = agent;
    await client.putWait({ id: "any" });
    const { url } = await client.putWait({ id: "image", url: true });
    expect((await answerOf(await relayFetch(url))).status).toBe(405);
    expect((await post(url.replace(/.$/, "_"))).status).toBe(404);
    const headers = { authorization: "Bearer theirs", "x-original-uri": url };
    const first = await post(`${url}/done?job=7`, "first", { method: "PUT", headers });
    expect(await post(`${url}/`, "second")).toMatchObject({ status: 200, duplicate: true });

    const { event } = await client.getWait({ id: "image" });
    expect(event).toMatchObject({ id: first.deliveryId, body: "first", method: "PUT", path: "/done", query: "job=7" });
    expect(JSON.stringify(event)).not.toMatch(new RegExp(`theirs|${url.slice(-32)}`));
    expect(await client.backfill({})).toMatchObject({ matched: 0 });
    expect([await agent.pull(), (await client.getWait({ id: "any" })).status]).toEqual([[], "waiting"]);
    expect((await client.putWait({ id: "image", url: true })).url).toBe(url);
  });

  it("gives no 200 once the wait has timed out or is cancelled", async () => {
    freezeClock();
    const { client } = await newAgent();
    const [late, cancelled] = [
      await client.putWait({ id: "a", url: true, timeoutSeconds: 1 }),
      await client.putWait({ id: "b", url: true }),
    ];
    await client.deleteWait({ id: "b" });
    skipAhead(SECOND);
    expect([(await post(late.url)).status, (await post(cancelled.url)).status]).toEqual([404, 404]);
    expect((await client.listDeliveries()).data).toEqual([]);
  });

  it("is sealed once there is a key, and still works under a wrong one", async () => {
    const agent = await newAgent();
    const { url } = await agent.client.putWait({ id: "w", url: true });
    await agent.hibernate({ ENCRYPTION_KEY: "right" });
    expect((await agent.client.getWait({ id: "w" })).url).toBe(url);
    expect(JSON.stringify(await agent.sql("SELECT * FROM waits"))).not.toContain(url.slice(-32));
    await agent.hibernate({ ENCRYPTION_KEY: "wrong" });
    expect(await agent.client.getWait({ id: "w" })).toMatchObject({
      warning: expect.stringContaining("cannot be shown"),
    });
    expect((await post(url)).status).toBe(200);
  });
});

describe("notify", () => {
  it("gives its consumer one event either way, whatever its filter, and none for a cancelled wait", async () => {
    freezeClock();
    const network = fakeNetwork();
    const agent = await newAgent();
    const { client } = agent;
    await client.createConsumer({ id: "woken", filter: { eventTypes: ["none"] } });
    await addEndpoint(agent, { filter: { eventTypes: ["none"] } }, "hook");
    const peer = await agent.connect("?consumer=woken");
    for (const [id, notify] of [
      [1, "woken"],
      [2, "woken"],
      [3, "woken"],
      [4, "hook"],
    ])
      await client.putWait({ id: `w${id}`, ...forRun(id), notify, timeoutSeconds: 10, context: { id } });
    await client.deleteWait({ id: "w3" });
    const [deliveryId] = await agent.sendAll({ run: { id: 1 } }, { run: { id: 1 } });
    await agent.pass(10 * SECOND);
    await quiet(agent);
    expect((await peer.flush()).map(({ eventType, body }) => [eventType, JSON.parse(body)])).toMatchObject([
      ["hookhold.wait.matched", { id: "w1", status: "matched", deliveryId, context: { id: 1 } }],
      ["hookhold.wait.timed_out", { id: "w2", status: "timed_out", context: { id: 2 } }],
    ]);
    expect(JSON.stringify(network.requests.at(-1))).toContain("hookhold.wait.timed_out");
    expect(await agent.pull()).toHaveLength(2);
  });

  it.each([
    [{ transform: { expr: "body.issue.title" }, order: { key: { expr: "1 / 0" } } }, (body) => body],
    [{ transform: { expr: "body.issue.title" }, batch: { cron: "@yearly" } }, ([item]) => item.body],
  ])("comes whole and at once to a consumer with %j", async (settings, noticeIn) => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.updateConsumer({ id: "default", ...settings });
    await agent.client.putWait({ id: "w", ...forRun(1), notify: "default", timeoutSeconds: 1, context: 7 });
    await agent.pass(SECOND);
    const [event] = await agent.pull();
    expect(noticeIn(JSON.parse(event.body))).toMatchObject({ id: "w", status: "timed_out", context: 7 });
  });

  it("gets through a full mailbox, and says so if its consumer has gone", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { maxPending: 1 } });
    await agent.client.createConsumer({ id: "gone" });
    await agent.sendAll("fills it");
    for (const notify of ["default", "gone"])
      await agent.client.putWait({ id: notify, ...forRun(1), notify, timeoutSeconds: 1 });
    await agent.client.deleteConsumer({ id: "gone" });
    await agent.pass(SECOND);
    expect((await agent.pull()).map(({ eventType }) => eventType)).toEqual([null, "hookhold.wait.timed_out"]);
    expect((await agent.client.getWait({ id: "gone" })).warning).toMatch(/was deleted/);
  });
});

describe("a wait's event", () => {
  it("outlasts retention for its 7 days", async () => {
    freezeClock();
    const agent = await newAgent({ defaultConsumer: false, limits: { retentionDays: 1 } });
    await agent.client.putWait({ id: "w", ...forRun(1) });
    await agent.sendAll({ run: { id: 1 } }, "other");
    await agent.pass(6 * DAY);
    expect((await agent.client.listDeliveries()).data).toHaveLength(1);
    expect((await agent.client.getWait({ id: "w" })).event).toBeDefined();
    for (const ms of [DAY, HOUR]) await agent.pass(ms);
    expect(await agent.client.getAgent()).toMatchObject({ bytes: 0 });
  });

  it("is never evicted while unread, and fills the mailbox like a pending one; once read, it may go", async () => {
    const agent = await newAgent({ defaultConsumer: false, limits: { maxBytes: 100_000 } });
    const urls: string[] = [];
    for (const id of ["a", "b", "c"]) urls.push((await agent.client.putWait({ id, url: true })).url);
    const statuses: number[] = [];
    for (const url of urls) statuses.push((await post(url, noise(45_000))).status);
    expect(statuses).toEqual([200, 200, 502]);
    expect((await agent.client.getAgent()).warning).toMatch(/waits that nobody has read/);
    expect((await agent.client.getWait({ id: "a" })).event.size).toBe(45_000);
    expect((await post(urls[2], noise(45_000))).status).toBe(200);
    const read = await Promise.all(["a", "b", "c"].map((id) => agent.client.getWait({ id })));
    expect(read.map(({ event }) => event?.size)).toEqual([undefined, 45_000, 45_000]);
    expect(read[0].warning).toMatch(/removed for room/);
  });

  it("is erased only by force while unread, and so is a wait that has the text", async () => {
    const { client, sendAll } = await newAgent({ defaultConsumer: false });
    await client.putWait({ id: "ended", ...forRun(1) });
    await client.putWait({ id: "live", ...forRun(2), context: { email: "ann@example.com" } });
    await sendAll({ run: { id: 1 }, email: "ann@example.com" });
    expect(await client.erase({ q: "ann@example.com" })).toMatchObject({ matched: 0, pending: 2 });
    expect(await client.erase({ q: "ann@example.com", force: true })).toMatchObject({ matched: 1, waits: 1 });
    expect((await client.listWaits()).data.map(({ id }) => id)).toEqual(["ended"]);
    expect(await client.getWait({ id: "ended" })).toMatchObject({
      status: "matched",
      warning: expect.stringMatching(/erased/),
    });
  });
});

describe("narrow tokens:", () => {
  it("a bound one's wait sees only its consumers' events, and it sees only its own waits", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "laptop", filter: { match: { mine: true } } });
    const { client } = await tokenFor(agent, { consumers: ["laptop"] });
    await agent.client.putWait({ id: "owners", context: "hidden" });
    await agent.sendAll({ run: { id: 1 } });
    expect(await client.putWait({ id: "w", ...forRun(1), since: "1h" })).toMatchObject({ status: "waiting" });
    const [, own] = await agent.sendAll({ run: { id: 1 } }, { run: { id: 1 }, mine: true });
    expect((await client.getWait({ id: "w" })).event.id).toBe(own);
    expect((await client.listWaits()).data.map(({ id }) => id)).toEqual(["w"]);
    await expect(client.getWait({ id: "owners" })).rejects.toMatchObject({ status: 404 });
    await expect(client.putWait({ id: "owners", context: "hidden" })).rejects.toThrow(/another token/);
    await expect(client.putWait({ id: "x", notify: "default" })).rejects.toMatchObject({ status: 403 });

    const { deliveryId: id } = await post((await client.putWait({ id: "large", url: true })).url, noise(1_500_000));
    expect((await client.getWait({ id: "large" })).event.body).toBeNull();
    expect(await client.getBody({ id })).toHaveLength(1_500_000);
  });

  it("their unread events take none of the senders' room, and their read ones push out no failed event", async () => {
    const agent = await newAgent({ limits: { maxBytes: 1_000_000 } });
    await agent.client.updateConsumer({ id: "default", policy: { delaysMs: [] } });
    const [failed] = await agent.sendAll("fails");
    await agent.nack(await agent.pull());
    const { client } = await tokenFor(agent, { scope: "consume" });
    const call = async (id) => (await post((await client.putWait({ id, url: true })).url, noise(300_000))).status;
    expect([await call("a"), await call("b")]).toEqual([200, 502]);
    expect((await agent.client.getAgent()).warning).toBeNull();
    let unread = "a";
    for (const id of ["b", "c", "d", "e", "f"]) {
      expect((await client.getWait({ id: unread })).event.size).toBe(300_000);
      expect(await call(id)).toBe(200);
      unread = id;
    }
    expect((await agent.delivery(failed)).status).toBe("failed");
    await agent.sendAll(...["1", "2", "3"].map((digit) => digit + noise(300_000)));
    expect((await agent.client.getAgent()).pending).toBe(3);
    expect((await client.getWait({ id: "f" })).event.size).toBe(300_000);
  });

  it("a callback past their room makes no sender stand in line, and its wait says why it is refused", async () => {
    const agent = await newAgent({ limits: { maxBytes: 1_000_000 } });
    const peer = await agent.connect();
    await agent.sendAll("is being handled, so a sender that finds no room would wait for its ack");
    await peer.received(1);
    const { client } = await tokenFor(agent, { scope: "consume" });
    const call = async (id) => (await post((await client.putWait({ id, url: true })).url, noise(60_000))).status;
    const timers = vi.spyOn(globalThis, "setTimeout");
    const statuses = [await call("a"), await call("b")];
    const delays = timers.mock.calls.map(([, ms]) => ms);
    timers.mockRestore();
    expect(statuses).toEqual([200, 502]);
    // A line of senders has a timer of 2 s.
    expect(delays).not.toContain(2 * SECOND);
    expect((await client.getWait({ id: "b" })).warning).toMatch(/URL answers 502/);
    await client.getWait({ id: "a" });
    expect((await client.getWait({ id: "b" })).warning).toMatch(
      /^A request to its URL got 502 at \S+, [^.]+\. Its sender may not try again\.$/,
    );
  });

  it.each([
    ["its token's room", { scope: "consume" }, { maxBytes: 1_000_000 }, noise(60_000)],
    ["the mailbox", { scope: "manage" }, { maxPending: 1 }, "small"],
  ])("a wait says that a callback did not fit %s, until one has ended it", async (_, scope, limits, body) => {
    const agent = await newAgent({ limits });
    const { client } = await tokenFor(agent, scope);
    const urlOf = async (id) => (await client.putWait({ id, url: true, timeoutSeconds: 60 })).url;
    const [first, retried, lost] = [await urlOf("first"), await urlOf("retried"), await urlOf("lost")];
    await post(first, "unread");
    await agent.sendAll("pending");
    for (const url of [retried, lost]) expect((await post(url, body)).status).toBe(502);

    await client.getWait({ id: "first" });
    await agent.ack(await agent.pull());
    expect((await client.getWait({ id: "retried" })).warning).toMatch(/^A request to its URL got 502 at 20/);
    expect((await post(retried, body)).status).toBe(200);
    expect((await client.getWait({ id: "retried" })).warning).toBeUndefined();
    await agent.pass(60 * SECOND);
    expect(await client.getWait({ id: "lost" })).toMatchObject({
      status: "timed_out",
      warning: expect.stringContaining("got 502"),
    });
  });

  it("nobody joins another's live wait, which a revocation would end, but anyone gets a finished one", async () => {
    const agent = await newAgent();
    const { client } = await tokenFor(agent, { scope: "consume" });
    await client.putWait({ id: "w", ...forRun(1) });
    await expect(agent.client.putWait({ id: "w", ...forRun(1) })).rejects.toThrow(/another token/);
    const [id] = await agent.sendAll({ run: { id: 1 } });
    expect((await agent.client.putWait({ id: "w", ...forRun(1) })).deliveryId).toBe(id);
  });

  it("none learns or cancels another's URL, and a revoked one's live waits end", async () => {
    const agent = await newAgent();
    const [one, other, reader] = [
      await tokenFor(agent, {}),
      await tokenFor(agent, { scope: "consume" }),
      await tokenFor(agent, { scope: "read" }),
    ];
    const { url } = await one.client.putWait({ id: "w", url: true });
    expect(JSON.stringify([await other.client.getWait({ id: "w" }), await reader.client.listWaits()])).not.toContain(
      url.slice(-32),
    );
    await expect(other.client.deleteWait({ id: "w" })).rejects.toMatchObject({ status: 403 });
    expect((await agent.client.deleteToken({ id: one.id })).ended).toEqual([{ kind: "wait", id: "w", name: null }]);
    expect((await post(url)).status).toBe(404);
  });

  it.each([
    [100, () => ({ where: "body.n == 1" }), /100 live waits that are tried one by one/],
    [100, () => ({ match: { a: 1 } }), /100 live waits can have the same values/],
    [20, (n) => ({ match: { [`field${n}`]: 1 } }), /20 different sets of fields/],
  ])("a refusal names the limit of %i, and leaves the owner its own", async (limit, filterOf, message) => {
    const agent = await newAgent();
    const { client } = await tokenFor(agent, { scope: "consume" });
    for (let n = 0; n < limit; n++) await client.putWait({ id: `w${n}`, filter: filterOf(n) });
    const over = { id: "over", filter: filterOf(limit) };
    await expect(client.putWait(over)).rejects.toThrow(message);
    expect((await agent.client.putWait(over)).created).toBe(true);
  });
});

it("an export has every kind of wait, and importing it twice ends none twice", async () => {
  freezeClock();
  const agent = await newAgent();
  const { client } = agent;
  for (let id = 0; id < 150; id++) await client.putWait({ id: `w${id}`, ...forRun(id), notify: "default" });
  const { url } = await client.putWait({ id: "callback", url: true });
  await agent.sendAll({ run: { id: 0 } });
  const before = await client.listWaits({ limit: 1000 });
  const records: any[] = [];
  for (let cursor: any; cursor !== null; ) {
    const page = await admin.exportAgent({ agent: agent.id, cursor });
    records.push(...page.data);
    cursor = page.next;
  }
  await admin.deleteAgent({ agent: agent.id });
  await admin.importAgent({ agent: agent.id, records });
  expect(await client.listWaits({ limit: 1000 })).toEqual(before);
  expect((await client.getWait({ id: "w0" })).event).toBeDefined();
  expect((await post(url)).status).toBe(200);

  await agent.sendAll({ run: { id: 149 } });
  await client.deleteWait({ id: "w149" });
  await admin.importAgent({ agent: agent.id, records });
  await agent.sendAll({ run: { id: 149 } });
  expect((await client.listDeliveries({ webhook: "_wait", consumer: "default" })).data).toHaveLength(2);
});

it("with 10,000 live waits an arrival reads at most five more rows, and the next wait is refused", {
  timeout: 300_000,
}, async () => {
  freezeClock();
  const agent = await newAgent();
  const rowsRead = async (isAsleep) => {
    if (isAsleep) await agent.hibernate();
    const reading = await meter(agent);
    await agent.sendAll({ run: { id: -1 }, action: "completed" });
    return (await reading()).read;
  };
  await rowsRead(false);
  const without = [await rowsRead(true), await rowsRead(false)];
  await agent.inside(({ instance: { services } }) =>
    services.engine.commit(() => {
      for (let id = 0; id < 10_000; id++) {
        const settings = { filter: { match: { action: "completed", "run.id": id } }, timeoutSeconds: 86_400 };
        services.waits.start({
          id: `w${id}`,
          uid: `u${id}`,
          status: "waiting",
          settings,
          party: "owner",
          createdAt: Date.now(),
        });
      }
    }),
  );
  // The mailbox first reports the rows that making them took.
  await agent.pass(HOUR);
  await agent.hibernate();
  await rowsRead(false);
  const more = [(await rowsRead(true)) - without[0], (await rowsRead(false)) - without[1]];
  console.info(`More rows read with 10,000 waits, after hibernation and awake: ${more}`);
  expect(Math.max(...more)).toBeLessThanOrEqual(5);
  await expect(agent.client.putWait({ id: "over", url: true })).rejects.toThrow(/at most 10000 live waits/);
  const [id] = await agent.sendAll({ run: { id: 9999 }, action: "completed" });
  expect((await agent.client.getWait({ id: "w9999" })).deliveryId).toBe(id);
});
