import { describe, expect, it } from "vitest";
import { DAY, freezeClock, HOUR, idsOf, newAgent, noise, skipAhead, until } from "../../support/relay";

const withId = (id) => ({ headers: { "idempotency-key": id } });
const kept = async (agent) => idsOf((await agent.client.listDeliveries()).data).reverse();
const rowsLeft = (agent) =>
  agent.sql(
    ["deliveries", "parts", "jobs", "attempts", "pastKeys"]
      .map((table) => `SELECT '${table}' FROM ${table}`)
      .join(" UNION "),
  );

describe("retention", () => {
  it("removes settled deliveries after their time, a pending one only once it settles, and then sleeps", async () => {
    freezeClock();
    const agent = await newAgent();
    const ids = await agent.sendAll("x".repeat(3 << 20), "failed", "pending");
    await agent.nack(await agent.pull(1), { delayMs: 0 });
    await agent.ack(await agent.pull(1));
    await agent.nack(await agent.pull(1), { final: true });
    await agent.pass(30 * DAY - 1);
    expect(await kept(agent)).toEqual(ids);
    await agent.pass(HOUR);
    expect(await kept(agent)).toEqual([ids[2]]);
    expect(await agent.alarmAt()).toBe(null);

    await agent.ack(await agent.pull());
    await agent.pass(2 * HOUR);
    expect(await rowsLeft(agent)).toEqual([]);
    expect(await agent.client.getAgent()).toMatchObject({ pending: 0, failed: 0, bytes: 0 });
    expect(await agent.alarmAt()).toBe(null);
  });

  it("keeps an identifier for seven days after its delivery has left, and not for ever", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { retentionDays: 1 } });
    await agent.send("x", withId("k"));
    await agent.ack(await agent.pull());
    await agent.pass(2 * DAY);
    await agent.pass(5 * DAY);
    expect(await kept(agent)).toEqual([]);
    expect((await agent.send("x", withId("k"))).duplicate).toBe(true);
    await agent.pass(DAY + HOUR);
    expect(await rowsLeft(agent)).toEqual([]);
  });

  it("works in bounded steps", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.deleteConsumer({ id: "default" });
    await agent.fill(3000);
    skipAhead(31 * DAY);
    await agent.inside((mailbox) => mailbox.alarm());
    expect(await agent.sql("SELECT count(*) AS n FROM deliveries")).toEqual([{ n: 2500 }]);
    await agent.runAlarms();
    expect(await rowsLeft(agent)).toEqual([]);
  });

  it("keeps the database level under steady traffic", async () => {
    freezeClock();
    const agent = await newAgent({ limits: { retentionDays: 3 } });
    const sizes: number[] = [];
    for (let day = 0; day < 24; day++) {
      await agent.fill(200, 2000);
      await agent.ack(await agent.pull(200));
      await agent.pass(DAY);
      sizes.push(await agent.inside((_, state) => state.storage.sql.databaseSize));
    }
    expect(sizes[1]).toBeGreaterThan(1.5 * sizes[0]);
    expect(sizes[23]).toBeLessThan(1.05 * sizes[12]);
  });
});

describe("maxBytes", () => {
  it("pushes out the oldest delivered first, then failed ones, and never a pending one", async () => {
    const agent = await newAgent({ limits: { maxBytes: 45_000 } });
    const send = async (key) => agent.send(noise(10_000), withId(key));
    const ids: any = {};
    for (const key of ["pending", "failed", "older", "newer"]) ids[key] = (await send(key)).deliveryId;
    const [, failed, ...delivered] = await agent.pull();
    await agent.nack(failed, { final: true });
    await agent.ack(delivered);

    for (const leaving of ["older", "newer", "failed"]) {
      ids[`after ${leaving}`] = (await send(`after ${leaving}`)).deliveryId;
      delete ids[leaving];
      expect(await kept(agent)).toEqual(Object.values(ids));
    }
    expect(await send("one too many")).toMatchObject({ status: 502, error: { code: "mailbox_full" } });
    expect((await send("older")).duplicate).toBe(true);
  });

  it("holds when it is lowered", async () => {
    const agent = await newAgent();
    await agent.client.deleteConsumer({ id: "default" });
    await agent.fill(3000, 1000);
    await agent.client.updateAgent({ limits: { maxBytes: 100_000 } });
    const bytes = await until(async () => {
      await agent.runAlarms();
      const { bytes } = await agent.client.getAgent();
      return bytes <= 100_000 && bytes;
    });
    expect(bytes).toBeGreaterThan(98_000);
  });
});
