import { runDurableObjectAlarm, runInDurableObject } from "cloudflare:test";
import { afterEach, describe, expect, it } from "vitest";
import { paginate } from "../../../src/client/paginate";
import { meter } from "../support/meter";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import {
  admin,
  call,
  clientFor,
  env,
  freezeClock,
  HOUR,
  idsOf,
  MINUTE,
  mailboxOf,
  newAgent,
  SECOND,
  skipAhead,
} from "../support/relay";

const directory = () => env.DIRECTORY.getByName("agents");
const inDirectory = (work) => runInDurableObject(directory(), work) as Promise<any>;
const unhealthy = async () => (await admin.listAgents({ unhealthy: true })).data;
const isAwake = (agent) => agent.inside((shell) => shell.instance !== null);
const sampleOf = (text, name, agent?) =>
  Number(new RegExp(`^hookhold_${name}${agent ? `\\{agent="${agent.id}".*` : ""} (.*)$`, "m").exec(text)?.[1]);

async function pass(ms) {
  skipAhead(ms);
  await runDurableObjectAlarm(directory());
}

afterEach(async () => {
  await admin.updateRelay({ notify: null });
  // Scraping counts as stopped after this.
  skipAhead(HOUR);
});

describe("the agents that need attention", () => {
  it.each([
    [
      "a failing endpoint",
      async (agent) => [await addEndpoint(agent), await agent.sendAll("x")],
      { failing: { consumers: ["e"] } },
    ],
    ["a failed challenge", (agent) => addEndpoint(agent, { verify: true }), { failing: { consumers: ["e"] } }],
    ["a refusing webhook", (agent) => agent.send("x", { secret: "wrong" }), { failing: { webhooks: ["in"] } }],
    [
      "a fault that only the Worker saw",
      (agent) => mailboxOf(agent.id).noteFault("hook", "It broke"),
      { fault: { message: expect.stringContaining("It broke") } },
    ],
    ["a full mailbox", (agent) => agent.fill(9), { warning: expect.stringContaining("90% full") }],
  ])("include one with %s, and listing them wakes no mailbox", async (_, harm, shown) => {
    freezeClock();
    fakeNetwork(() => 500);
    const [well, ill] = [await newAgent(), await newAgent({ limits: { maxPending: 10 } })];
    await harm(ill);
    await quiet(ill);
    for (const agent of [well, ill]) await agent.hibernate();
    expect(await unhealthy()).toMatchObject([{ id: ill.id, ...shown }]);
    expect(await admin.getRelay()).toMatchObject({ agents: 2, unhealthy: 1 });
    expect((await admin.listAgents({ brief: true, q: well.id.slice(-8).toUpperCase() })).data).toEqual([
      { id: well.id, createdAt: expect.any(String) },
    ]);
    expect([await isAwake(well), await isAwake(ill)]).toEqual([false, false]);
  });

  it("lose one that has mended, one whose trouble has run out, and one that is deleted", async () => {
    freezeClock();
    const agents = [await newAgent(), await newAgent(), await newAgent()];
    for (const agent of agents) await agent.send("x", { secret: "wrong" });
    for (const agent of agents) await agent.hibernate();
    expect(await unhealthy()).toHaveLength(3);
    await agents[0].sendAll("x");
    await agents[0].pass(10 * SECOND);
    await quiet(agents[0]);
    await admin.deleteAgent({ agent: agents[2].id });
    expect(idsOf(await unhealthy())).toEqual([agents[1].id]);
    await agents[1].pass(7 * 24 * HOUR);
    await quiet(agents[1]);
    expect(await unhealthy()).toEqual([]);
  });

  it("include one whose report was lost, which held up no sender", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.hibernate({
      DIRECTORY: { getByName: () => ({ receive: () => Promise.reject(new Error("overloaded")) }) },
    });
    expect((await agent.send("x")).status).toBe(200);
    await agent.nack(await agent.pull(), { final: true });
    await agent.hibernate({});
    expect(await unhealthy()).toEqual([]);
    await agent.pass(MINUTE);
    await quiet(agent);
    expect(idsOf(await unhealthy())).toEqual([agent.id]);
  });

  it("include those of an earlier release, which are asked in steps, with a warning until all have been", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.send("x", { secret: "wrong" });
    await quiet(agent);
    await inDirectory((_, { storage: { sql } }) => {
      sql.exec(
        "UPDATE reports SET position = 1000, at = 0, isStale = 1, isUnhealthy = 0; UPDATE agents SET position = 1000",
      );
      for (let position = 1; position <= 50; position++) {
        sql.exec("INSERT INTO agents VALUES (?, ?, 0)", position, `gone-${position}`);
        sql.exec("INSERT INTO reports (position) VALUES (?)", position);
      }
    });
    expect(await admin.listAgents({ unhealthy: true })).toMatchObject({
      data: [],
      warning: expect.stringContaining("1 agent is not known yet"),
    });
    await inDirectory((_, state) => state.abort("Restarted by the test")).catch(() => {});
    await pass(SECOND);
    expect(
      await inDirectory((_, { storage: { sql } }) => sql.exec("SELECT 1 FROM reports WHERE at = 0").toArray()),
    ).toEqual([]);
    expect(await admin.listAgents({ unhealthy: true })).toEqual({
      data: [expect.objectContaining({ id: agent.id })],
      next: null,
    });
  });
});

describe("one scrape", () => {
  it("has each agent's own samples, keeps up with them, and then wakes none", async () => {
    freezeClock();
    const [idle, busy] = [await newAgent(), await newAgent()];
    await busy.sendAll("1", "2");
    await quiet(busy);
    const first = await admin.getAllMetrics();
    const own = (await busy.client.getMetrics()).split("\n").filter((line) => !line.includes("rows_"));
    expect(first.split("\n")).toEqual(expect.arrayContaining(own));
    expect([sampleOf(first, "agents"), sampleOf(first, "agents_stale"), sampleOf(first, "pending", idle)]).toEqual([
      2, 0, 0,
    ]);
    expect(first.match(/^# TYPE hookhold_pending /gm)).toHaveLength(1);

    await busy.sendAll("3");
    await busy.pass(5 * SECOND);
    for (const agent of [idle, busy]) await agent.hibernate();
    skipAhead(MINUTE);
    const second = await admin.getAllMetrics();
    expect([sampleOf(second, "accepted_total", busy), sampleOf(second, "oldest_pending_age_seconds", busy)]).toEqual([
      3, 65,
    ]);
    expect([await isAwake(idle), await isAwake(busy)]).toEqual([false, false]);
  });

  it("costs a busy agent nothing once it has stopped", async () => {
    freezeClock();
    const agent = await newAgent();
    const rowsOfEvents = async () => {
      const reading = await meter(agent);
      for (let count = 0; count < 5; count++) {
        await agent.sendAll("x");
        await agent.pass(MINUTE);
        await quiet(agent);
      }
      return (await reading()).written;
    };
    await rowsOfEvents();
    const before = await rowsOfEvents();
    await admin.getAllMetrics();
    expect(await rowsOfEvents()).toBeGreaterThan(before);
    skipAhead(HOUR);
    await rowsOfEvents();
    expect(await rowsOfEvents()).toBe(before);
  });
});

describe("the relay's notices", () => {
  async function withNotices(answer: any = () => 200) {
    freezeClock();
    const network = fakeNetwork((request) =>
      request.host === "admin.test" ? answer() : Number(request.host.slice(1, 4)),
    );
    await admin.updateRelay({ notify: { url: "https://admin.test/" } });
    const broken = async (status) => {
      const agent = await newAgent();
      await addEndpoint(agent, {}, `e${status}`);
      await agent.sendAll("<!channel>");
      await quiet(agent);
      return agent;
    };
    return { broken, texts: () => network.to("admin.test").map(({ text }) => JSON.parse(text).text) };
  }

  it("tell of many agents in one message, once: a disabled endpoint at once, a failing one if that lasts", async () => {
    const { broken, texts } = await withNotices();
    const [one, other, failing] = [await broken(410), await broken(410), await broken(500)];
    await pass(0);
    expect(texts()).toEqual([expect.stringMatching(/^hookhold: 2 agents need attention\./)]);
    for (const { id } of [one, other]) expect(texts()[0]).toContain(`${id}: The endpoint "e410" was disabled.`);
    await pass(5 * MINUTE);
    await pass(HOUR);
    expect(texts().slice(1)).toEqual([expect.stringContaining(`${failing.id}: The endpoint "e500" is failing.`)]);
  });

  it("tell of an agent that is imported with a disabled endpoint", async () => {
    const { broken, texts } = await withNotices();
    const { id: agent } = await broken(410);
    const { data: records } = await admin.exportAgent({ agent });
    await admin.deleteAgent({ agent });
    await pass(HOUR);
    await admin.importAgent({ agent, records });
    await pass(0);
    expect(texts()).toEqual([expect.stringContaining(`${agent}: The endpoint "e410" was disabled.`)]);
  });

  it("are tried again when their address fails, which shows until then", async () => {
    let status = 404;
    const { broken, texts } = await withNotices(() => status);
    await broken(410);
    await pass(0);
    expect(await admin.getRelay()).toMatchObject({
      noticeError: "to the URL: HTTP 404",
      warning: expect.stringContaining("relay test-notice"),
    });
    expect(await admin.testRelayNotice()).toMatchObject({ sent: [] });
    status = 200;
    await pass(2 * MINUTE);
    expect([texts().at(-1), (await admin.getRelay()).noticeError]).toEqual([texts()[0], null]);
  });

  it("need an address that obeys the endpoints' rules", async () => {
    await expect(admin.testRelayNotice()).rejects.toMatchObject({ code: "no_notice_address" });
    await expect(admin.updateRelay({ notify: { url: "ftp://admin.test/" } })).rejects.toThrow("notify.url");
  });
});

describe("the catalogue of event types", () => {
  it("is written by the admin, replaced by name, deleted in any letter case, and read by any token", async () => {
    const client = clientFor((await (await newAgent()).client.createToken({ scope: "publish" })).token);
    await admin.createEventType({ name: "orders/create" });
    await admin.createEventType({ name: "invoice.paid", description: "Old" });
    await admin.createEventType({ name: " invoice.paid\n", description: "An invoice was paid", example: { total: 1 } });
    expect(await Array.fromAsync(paginate(client.listEventTypes, { limit: 1 }))).toEqual([
      { name: "invoice.paid", description: "An invoice was paid", example: { total: 1 }, schema: null },
      { name: "orders/create", description: null, example: null, schema: null },
    ]);
    for (const name of ["orders/create", "INVOICE.paid"]) await admin.deleteEventType({ name });
    await expect(admin.deleteEventType({ name: "invoice.paid" })).rejects.toMatchObject({ status: 404 });
  });

  it.each([
    [{ name: "a b" }, /^name: /],
    [{ name: "a.*" }, /^name: /],
    [{ name: ".." }, /^name: /],
    [{ name: "a", example: "x".repeat(33_000) }, /^example: .*32 KiB/],
  ])("refuses a bad entry", async (body, message) => {
    expect((await call("POST", "/v1/event-types", { body })).error.message).toMatch(message);
  });
});
