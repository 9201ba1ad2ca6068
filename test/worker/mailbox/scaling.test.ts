// No work is quadratic in consumers or in backlog, and no step is unbounded. Rows read stand in for time.
import { runDurableObjectAlarm } from "cloudflare:test";
import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { meter } from "../support/meter";
import { connect, DAY, freezeClock, HOUR, mailboxOf, newAgent, skipAhead } from "../support/relay";

const EVENTS = 100;

/** The rows read by each phase, and the most that one alarm wrote. A watcher is connected, as with the dashboard open. */
async function phasesWith(count) {
  const agent = await newAgent({ defaultConsumer: false });
  await agent.fill(EVENTS);
  const ids = Array.from({ length: count }, (_, index) => `c${index}`);
  for (const id of ids) await agent.client.createConsumer({ id, maxAgeSeconds: 3600 });
  await connect(`/v1/agents/${agent.id}/watch`, { authorization: `Bearer ${agent.token}` });
  const reading = await meter(agent);
  const rows: any = { step: 0 };
  const phase = async (name, work, totals) => {
    await reading();
    await work();
    rows[name] = (await reading()).read;
    while (await agent.isAlarmDue()) {
      await runDurableObjectAlarm(mailboxOf(agent.id));
      const { read, written } = await reading();
      rows[name] += read;
      rows.step = Math.max(rows.step, written);
    }
    expect(await agent.client.getAgent()).toMatchObject(totals);
  };
  const each = (work) => async () => {
    for (const id of ids) await work(id);
  };

  await phase("backfill", () => agent.client.backfill({}), { pending: EVENTS });
  await phase(
    "ack",
    each(async (id) => agent.ack(await agent.pull(EVENTS, id), id)),
    { pending: 0 },
  );
  await phase("arrival", () => agent.fill(EVENTS), { pending: EVENTS });
  await phase("expiry", () => skipAhead(HOUR), { pending: 0, failed: EVENTS });
  await phase("replay", () => agent.client.backfill({ status: "failed" }), { pending: EVENTS, failed: 0 });
  await phase(
    "nack",
    each(async (id) => agent.nack(await agent.pull(EVENTS, id), { final: true }, id)),
    { failed: EVENTS },
  );
  await phase("retention", () => skipAhead(32 * DAY), { failed: 0, bytes: 0 });
  await agent.fill(EVENTS);
  await phase(
    "deletion",
    each((id) => agent.client.deleteConsumer({ id })),
    { pending: 0 },
  );
  return rows;
}

it("with 100 consumers, each kind of work reads at most 15 times the rows that it does with 10 (long)", {
  timeout: 180_000,
}, async () => {
  freezeClock();
  const [{ step: _, ...few }, { step, ...many }] = [await phasesWith(10), await phasesWith(100)];
  const ratios = Object.keys(few).map((name) => [name, many[name] / few[name]] as const);
  console.info(
    `Rows read with 100 consumers against 10: ${ratios.map(([name, ratio]) => `${name} ${ratio.toFixed(1)}`).join(", ")}`,
  );
  expect(ratios.filter(([, ratio]) => !(ratio <= 15))).toEqual([]);
  expect(step).toBeGreaterThan(400);
  expect(step).toBeLessThan(5000);
});

it("at maxBytes, acking an old backlog costs the same at 5,000 as at 50,000, and the limit holds", {
  timeout: 180_000,
}, async () => {
  freezeClock();
  const readWith = async (backlog) => {
    const agent = await newAgent();
    await agent.fill(backlog);
    await agent.client.updateConsumer({ id: "default", filter: { webhooks: ["other"] } });
    const maxBytes = (await agent.client.getAgent()).bytes + 200_000;
    await agent.client.updateAgent({ limits: { maxBytes } });
    await agent.fill(30, 10_000);
    await agent.runAlarms();
    const reading = await meter(agent);
    for (let round = 0; round < 20; round++) {
      await agent.ack(await agent.pull(3));
      await agent.fill(1, 10_000);
      expect((await agent.client.getAgent()).bytes).toBeLessThanOrEqual(maxBytes);
    }
    return (await reading()).read;
  };
  const [small, large] = [await readWith(5000), await readWith(50_000)];
  expect(large).toBeLessThanOrEqual(1.1 * small);
  expect(large / 20).toBeLessThan(200);
});

describe("a step counts inflated bytes:", () => {
  const bomb = gzipSync(`{"pad":"${"x".repeat(5 << 20)}","key":"k"}`);
  async function withBombs() {
    freezeClock();
    const agent = await newAgent();
    for (let count = 0; count < 8; count++) await agent.send(bomb, { headers: { "content-encoding": "gzip" } });
    return agent;
  }

  it("a change of order", async () => {
    const agent = await withBombs();
    await agent.client.updateConsumer({ id: "default", order: { key: "key" } });
    const keyed = async () => (await agent.sql("SELECT 1 FROM jobs WHERE orderKey IS NOT NULL")).length;
    expect(await keyed()).toBe(2);
    await agent.runAlarms();
    expect(await keyed()).toBe(8);
  });

  it("a backfill through a filter", async () => {
    const agent = await withBombs();
    await agent.client.createConsumer({ id: "picky", filter: { match: { key: "k" } } });
    await agent.client.backfill({ consumer: "picky" });
    expect((await agent.client.listBackfills()).data).toMatchObject([{ matched: 8, queued: 2 }]);
  });

  it("a search", async () => {
    const agent = await withBombs();
    expect(await agent.client.listDeliveries({ q: "absent" })).toEqual({ data: [], next: expect.any(String) });
  });
});

it.each([{ q: "absent" }, { q: "absent", consumer: "default" }, { eventType: "absent" }])(
  "a fruitless search for %j reads about one row per delivery",
  async (filter) => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "second" });
    await agent.fill(3000, 500);
    const reading = await meter(agent);
    expect(await agent.client.listDeliveries(filter)).toEqual({ data: [], next: null });
    expect((await reading()).read).toBeLessThan(3100);
  },
);
