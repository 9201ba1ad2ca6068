import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { DAY, freezeClock, HOUR, idsOf, newAgent, skipAhead, until } from "../../support/relay";

async function everyPage(agent, filter) {
  const found: any[] = [];
  let pages = 0;
  for (let cursor: any; cursor !== null; pages++) {
    const page = await agent.client.listDeliveries({ ...filter, cursor });
    found.push(...page.data);
    cursor = page.next;
  }
  return { found, pages };
}

describe("history", () => {
  it("is searched by every filter, alone and together, in pages", async () => {
    freezeClock();
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "orders", filter: { eventTypes: ["order.*"] } });
    const publish = async (type, data, id?) => (await agent.client.publish({ type, data, id })).deliveryId;
    const a = await publish("order.created", "Größe 100%");
    skipAhead(2 * HOUR);
    const middle = new Date(Date.now()).toISOString();
    const b = await publish("order.paid", "plain", "Key-7");
    const c = (await agent.send(gzipSync("zipped words"), { headers: { "content-encoding": "gzip" } })).deliveryId;
    skipAhead(1);
    const d = (await agent.send(`${"x".repeat((1 << 20) - 3)}straddle`)).deliveryId;
    await agent.ack(await agent.pull(3));
    await agent.nack(await agent.pull(1, "orders"), { final: true }, "orders");

    const cases = [
      [{}, [d, c, b, a]],
      [{ webhook: "in" }, [d, c]],
      [{ eventType: "order.paid" }, [b]],
      [{ eventType: "order.*" }, [b, a]],
      [{ status: "failed" }, [a]],
      [{ status: "pending" }, [d, b]],
      [{ status: "delivered" }, [c]],
      [{ consumer: "orders" }, [b, a]],
      [{ consumer: "orders", status: "skipped" }, [d, c]],
      [{ consumer: "default", status: "delivered" }, [c, b, a]],
      [{ since: "1h" }, [d, c, b]],
      [{ since: middle, until: middle }, [c, b]],
      [{ q: "GRÖßE" }, [a]],
      [{ q: "%" }, [a]],
      [{ q: "key-7" }, [b]],
      [{ q: c }, [c]],
      [{ q: "zipped" }, [c]],
      [{ q: "straddle" }, [d]],
      [{ q: "' OR 1=1 --" }, []],
      [{ webhook: "in", status: "pending", since: "1d", q: "xx" }, [d]],
    ];
    for (const [filter, expected] of cases) {
      for (const limit of [1, 50])
        expect([filter, idsOf((await everyPage(agent, { ...filter, limit })).found)]).toEqual([filter, expected]);
    }
    expect((await everyPage(agent, { limit: 2 })).pages).toBe(2);
  });

  it("is searched a bounded stretch per page, and a rare status takes no scan", async () => {
    const agent = await newAgent();
    const [needle] = await agent.sendAll("needle");
    await agent.nack(await agent.pull(), { final: true });
    await agent.fill(25_000);
    expect(await everyPage(agent, { q: "needle" })).toMatchObject({ found: [{ id: needle }], pages: 2 });
    expect(await everyPage(agent, { status: "failed" })).toMatchObject({ found: [{ id: needle }], pages: 1 });
  });

  it("keeps a job's latest 100 attempts", async () => {
    const agent = await newAgent();
    const [id] = await agent.sendAll("x");
    const peer = await agent.connect();
    for (let round = 1; round <= 110; round++) {
      await peer.ack((await peer.received(round)).at(-1));
      await agent.client.replayDelivery({ id });
    }
    expect((await agent.delivery(id)).attempts).toHaveLength(100);
  });
});

describe("a replay", () => {
  it("goes to every consumer that wants it, or to the one that is named", async () => {
    const agent = await newAgent();
    const [id] = await agent.sendAll("x");
    await agent.ack(await agent.pull());
    await agent.client.createConsumer({ id: "later" });
    await agent.client.createConsumer({ id: "picky", filter: { webhooks: ["other"] } });
    expect((await agent.client.replayDelivery({ id })).consumers).toEqual(["default", "later"]);
    expect((await agent.client.replayDelivery({ id, consumer: "picky" })).consumers).toEqual(["picky"]);
    for (const consumer of ["default", "later", "picky"])
      expect(await agent.pull(9, consumer)).toMatchObject([{ id, replay: true }]);
  });

  it("of an event in flight follows that attempt, whatever its outcome", async () => {
    const agent = await newAgent();
    const ids = await agent.sendAll("1", "2");
    const [first, second] = await agent.pull();
    for (const id of ids) await agent.client.replayDelivery({ id });
    expect(await agent.pull()).toEqual([]);
    await agent.ack(first);
    await agent.nack(second);
    expect(await agent.pull()).toMatchObject(ids.map((id) => ({ id, replay: true, attempt: 1 })));
  });
});

describe("a backfill", () => {
  it("of failed events goes only where they failed, and a dry run only counts", async () => {
    const agent = await newAgent();
    await agent.client.createConsumer({ id: "fine" });
    const ids = await agent.sendAll("1", "2", "3");
    await agent.ack(await agent.pull(9, "fine"), "fine");
    await agent.nack(await agent.pull(2), { final: true });
    await agent.ack(await agent.pull());
    expect(await agent.client.backfill({ status: "failed", dryRun: true })).toMatchObject({ matched: 2 });
    expect(await agent.pull()).toEqual([]);
    expect(await agent.client.backfill({ status: "failed", since: "1h" })).toEqual({ matched: 2, id: null });
    expect([idsOf(await agent.pull()), await agent.pull(9, "fine")]).toEqual([ids.slice(0, 2), []]);
  });

  it("gives a new consumer 100,000 old events in bounded steps, across a restart (long)", async () => {
    const agent = await newAgent();
    await agent.client.deleteConsumer({ id: "default" });
    await agent.fill(100_000);
    await agent.client.createConsumer({ id: "new" });
    freezeClock();
    const { matched, id } = await agent.client.backfill({ consumer: "new", since: `${2 * DAY}ms` });
    expect(matched).toBe(100_000);
    expect((await agent.client.listBackfills()).data).toMatchObject([{ id, matched, queued: 500 }]);
    await agent.restart();
    await agent.sendAll("a sender is served meanwhile");
    await until(async () => (await agent.client.listBackfills()).data.length === 0 || agent.runAlarms());
    expect((await agent.client.getConsumer({ id: "new" })).pending).toBe(100_001);
  });
});
