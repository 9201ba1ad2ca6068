// A fault fails one job or pauses one consumer, and the owner sees it. The platform's own trouble is named.
import { describe, expect, it, vi } from "vitest";
import { meter } from "../../support/meter";
import { addEndpoint, fakeNetwork, quiet } from "../../support/network";
import {
  ADMIN,
  admin,
  call,
  DAY,
  direct,
  freezeClock,
  HOUR,
  idsOf,
  MINUTE,
  newAgent,
  SECOND,
  signature,
  skipAhead,
} from "../../support/relay";
import { failWrites } from "../../support/storage-faults";

function faultLines() {
  const lines: any[] = [];
  vi.spyOn(console, "error").mockImplementation((line) => lines.push(JSON.parse(line)));
  return lines;
}

describe("a fault", () => {
  it.each(["default", "e"])(
    "in one job of %s fails that job, with its cause, and a replay mends it",
    async (consumer) => {
      const [lines, network] = [faultLines(), fakeNetwork()];
      const agent = await newAgent({ notify: { url: "https://owner.test/" } });
      await addEndpoint(agent, { enabled: false });
      const ids = await agent.sendAll("before", "damaged", "after");
      const records = (await admin.exportAgent({ agent: agent.id })).data as any[];
      const attempt = {
        leases: 1,
        number: 1,
        startedAt: 1,
        endedAt: 2,
        outcome: "failed",
        statusCode: null,
        error: null,
        response: null,
      };
      records.find(({ id }) => id === ids[1]).jobs.find((job) => job.consumer === consumer).attempts = [
        attempt,
        attempt,
      ];
      await admin.deleteAgent({ agent: agent.id });
      await admin.importAgent({ agent: agent.id, records });

      const peer = await agent.connect();
      await agent.client.updateConsumer({ id: "e", enabled: true });
      await quiet(agent);
      const got = async () => ({
        default: (await peer.flush()).map(({ body }) => body),
        e: network.to("e.test").map(({ text }) => text),
      });
      expect(await got()).toEqual({
        default: ["before", "damaged", "after"],
        e: ["before", "damaged", "after"],
        [consumer]: ["before", "after"],
      });
      const { status, attempts } = await agent.delivery(ids[1]);
      expect([status, attempts.findLast((one) => one.consumer === consumer)!.error]).toEqual([
        "failed",
        expect.stringMatching(/could not send this: UNIQUE/),
      ]);
      expect(lines).toMatchObject([{ log: "fault", agent: agent.id, stack: expect.stringContaining("archive") }]);
      expect(network.to("owner.test").map(({ text }) => JSON.parse(text).kind)).toContain("relay_fault");
      expect((await agent.client.getAgent()).warning).toMatch(/met a fault while sending an event.*UNIQUE/);

      await agent.client.replayDelivery({ id: ids[1], consumer });
      await quiet(agent);
      expect((await got())[consumer]).toEqual(["before", "after", "damaged"]);
      await agent.pass(15 * MINUTE);
      expect(await agent.client.getAgent()).toMatchObject({ warning: null, fault: null });
    },
  );

  it("in one consumer's settings pauses it alone, shows in its health, and loses nothing", async () => {
    freezeClock();
    const lines = faultLines();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "broken" });
    const peers = [await agent.connect()];
    const damage = '{"filter":{"eventTypes":[1]}}';
    await agent.sql("UPDATE records SET json = json_patch(json, ?) WHERE kind = 'consumer' AND id = '2'", damage);
    await agent.sql(
      "CREATE TRIGGER broken BEFORE UPDATE ON jobs WHEN old.consumer = 2 BEGIN SELECT RAISE(ABORT, 'damaged'); END",
    );
    await agent.hibernate();

    const ids = await agent.sendAll("1", "2");
    peers.push(await agent.connect("?consumer=broken"));
    ids.push(...(await agent.sendAll("3")));
    expect([idsOf(await peers[0].flush()), peers[1].events]).toEqual([ids, []]);
    expect((await agent.client.getConsumer({ id: "broken" })).health).toMatchObject({
      status: "failing",
      lastError: expect.stringContaining("damaged"),
    });
    expect(lines.map(({ during }) => during)).toEqual(['applying the filter of "broken"', 'delivering to "broken"']);
    expect(await agent.alarmAt()).toBe(Date.now() + 5 * SECOND);

    await agent.sql("DROP TRIGGER broken");
    await agent.pass(5 * SECOND);
    expect(idsOf(await peers[1].received(3))).toEqual(ids);
    expect((await agent.client.getConsumer({ id: "broken" })).health.status).toBe("unknown");
  });

  it("of a full database has its own code, shows while reads go on, is logged sparingly, and is told afterwards", async () => {
    freezeClock();
    const [lines, network] = [faultLines(), fakeNetwork()];
    const agent = await newAgent({ notify: { url: "https://owner.test/" } });
    const mend = await failWrites(agent);
    for (let count = 0; count < 20; count++)
      expect(await agent.send("x")).toMatchObject({ status: 502, error: { code: "storage_full" } });
    expect(lines.map(({ during }) => during)).toEqual(["storing a change", "hook"]);
    expect((await agent.client.getAgent()).fault.message).toMatch(/SQLITE_FULL/);
    expect((await call("GET", "/health")).warning).toMatch(/disk or database is full/);
    skipAhead(10 * SECOND);
    await agent.send("x");
    expect(lines.at(-1).repeats).toBe(19);

    mend();
    await agent.sendAll("x");
    await quiet(agent);
    expect(network.requests.map(({ text }) => JSON.parse(text).kind)).toEqual(["relay_fault"]);
    skipAhead(HOUR);
    expect((await call("GET", "/health")).warning).toBeUndefined();
  });
});

describe("an MCP tool", () => {
  it("that meets a fault gives its cause, tells the mailbox, and shows in the log", async () => {
    const faults = faultLines();
    const lines: any[] = [];
    vi.spyOn(console, "log").mockImplementation((line) => lines.push(JSON.parse(line)));
    const noteFault = vi.fn(async () => {});
    const run = () => Promise.reject(new Error("database or disk is full: SQLITE_FULL"));
    const params = { name: "wait_for_events", arguments: { agent: "shop" } };
    const init = {
      method: "POST",
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params }),
      headers: {
        authorization: `Bearer ${ADMIN}`,
        accept: "application/json, text/event-stream",
        "content-type": "application/json",
      },
    };
    const { result } = await direct("/mcp", init, { LOG: "on", MAILBOX: { getByName: () => ({ run, noteFault }) } });
    expect(result).toMatchObject({ isError: true, content: [{ text: expect.stringMatching(/free disk space/) }] });
    expect(faults).toMatchObject([{ agent: "shop", during: "pull" }]);
    expect(noteFault).toHaveBeenCalledWith("pull", expect.stringContaining("SQLITE_FULL"));
    expect(lines).toMatchObject([{ route: "mcp", call: "pull", agent: "shop", error: "storage_full" }]);
    skipAhead(HOUR);
  });
});

describe("the free plan", () => {
  it.each([
    ...["rows written", "rows read", "volume of requests", "duration"].map(
      (what) => [`Exceeded allowed ${what} in Durable Objects free tier.`, /00:00 UTC.*Paid/] as const,
    ),
    ["Exceeded the account's spending cap for Durable Objects.", /spending limit.*raise/] as const,
  ])("has a code and advice for the error %j", async (message, advice) => {
    const agent = await newAgent();
    await agent.sendAll("warm");
    const spent = () => Promise.reject(new Error(message));
    const MAILBOX = { getByName: () => ({ accept: spent, noteFault: spent }) };
    const init = { method: "POST", body: "x", headers: signature(agent.webhook.secret, "x") };
    const { status, error, headers } = await direct(`/hooks/${agent.id}/in`, init, { MAILBOX });
    expect([status, error.code, error.message]).toEqual([502, "quota_exceeded", expect.stringMatching(advice)]);
    expect(Number(headers.get("retry-after"))).toBeGreaterThan(0);
    skipAhead(HOUR);
  });

  it("is measured as Cloudflare bills it, through hibernation, and starts again each day", async () => {
    freezeClock();
    skipAhead(DAY - (Date.now() % DAY));
    const agent = await newAgent();
    const usageNow = async () => (await agent.client.getStats()).usage;
    await agent.sendAll("warm");
    const before = await usageNow();
    const reading = await meter(agent);
    for (let round = 0; round < 10; round++) {
      await agent.fill(20);
      await agent.ack(await agent.pull());
      await agent.pass(2 * MINUTE);
      await agent.hibernate();
    }
    const billed = await reading();
    const after = await usageNow();
    // Setting the alarm is counted with the next write, so each of the ten hibernations can lose that one row.
    expect(billed.written - (after.rowsWritten - before.rowsWritten)).toBeOneOf([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    // A wake-up that commits nothing is not counted.
    const unseenReads = billed.read - (after.rowsRead - before.rowsRead);
    expect(unseenReads).toBeGreaterThanOrEqual(0);
    expect(unseenReads).toBeLessThan(billed.read / 10);
    expect(after.free).toEqual({ rowsRead: 5_000_000, rowsWritten: 100_000, requests: 100_000, awakeSeconds: 101_562 });
    skipAhead(DAY);
    // The one row is the token's last use.
    expect((await usageNow()).rowsWritten).toBe(1);
  });

  it.each([
    [undefined, ["free_plan_nearly_spent"]],
    [" Paid\n", []],
  ])("with PLAN %j brings the notices %j at 80%", async (PLAN, kinds) => {
    freezeClock();
    skipAhead(DAY - (Date.now() % DAY));
    const network = fakeNetwork();
    const agent = await newAgent({ notify: { url: "https://owner.test/" } });
    await agent.sql("UPDATE records SET json = json_set(json, '$.usage.rowsWritten', 79900) WHERE kind = 'tally'");
    await agent.hibernate({ PLAN });
    await agent.fill(10);
    expect((await agent.client.getAgent()).warning).toBe(null);
    for (const _ of [1, 2, 3]) await agent.fill(30);
    await quiet(agent);
    expect(network.requests.map(({ text }) => JSON.parse(text).kind)).toEqual(kinds);
    expect((await agent.client.getAgent()).warning).toEqual(
      PLAN ? null : expect.stringMatching(/had 80\d{3} rows written today/),
    );
  });
});

describe.each([MINUTE, DAY])("a clock that steps back by %i ms", (step) => {
  it("has no effect on new webhooks, pace, retries or deadlines, across a restart", async () => {
    freezeClock();
    const network = fakeNetwork();
    const agent = await newAgent();
    await addEndpoint(agent, { ratePerSecond: 1 });
    await agent.sendAll("1", "2");
    const [first] = await agent.pull(1);
    await agent.nack(await agent.pull(1), { delayMs: 10 * SECOND });
    await quiet(agent);

    skipAhead(-step);
    await agent.restart();
    const to = await agent.client.createWebhook({ id: "new" });
    expect((await agent.send("3", { to })).status).toBe(200);
    for (const sent of [2, 3]) {
      await agent.pass(SECOND);
      await quiet(agent);
      expect(network.requests).toHaveLength(sent);
    }
    await agent.ack(await agent.pull());
    await agent.pass(8 * SECOND);
    expect(await agent.pull()).toMatchObject([{ body: "2", attempt: 2 }]);
    await agent.pass(50 * SECOND);
    expect((await agent.delivery(first.id)).attempts.find(({ consumer }) => consumer === "default")!.outcome).toBe(
      "timeout",
    );
    skipAhead(step);
  });
});
