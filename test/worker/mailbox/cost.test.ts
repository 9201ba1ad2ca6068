// Rows and calls are the bill. docs/performance.md works out its prices from the counts that are held here.
import { describe, expect, it } from "vitest";
import { countingCalls, meter } from "../support/meter";
import { addEndpoint, fakeNetwork, quiet } from "../support/network";
import { DAY, direct, env, freezeClock, HOUR, MINUTE, newAgent, SECOND, signature } from "../support/relay";

let sent = 0;
const sendNew = (agent) => agent.send("x".repeat(8000), { headers: { "idempotency-key": `k${sent++}` } });

/** Rows per event from arrival to expiry, for `rounds` of `together` events that come `apartMs` apart. */
async function rowsPerEvent({ rounds, together, apartMs, limits = {}, endpoint = false }) {
  freezeClock();
  const agent = await newAgent({ limits });
  if (endpoint) {
    fakeNetwork();
    await agent.client.deleteConsumer({ id: "default" });
    await addEndpoint(agent);
  }
  const peer = endpoint ? null : await agent.connect();
  await agent.send("warm", { secret: "wrong" });
  const reading = await meter(agent);
  for (let round = 0; round < rounds; round++) {
    await Promise.all(Array.from({ length: together }, () => sendNew(agent)));
    if (peer)
      await peer.say({
        type: "ack",
        receipts: (await peer.received(together)).splice(0).map(({ receipt }) => receipt),
      });
    else await quiet(agent);
    await agent.pass(apartMs);
  }
  for (const days of [2, 29]) await agent.pass(days * DAY);
  const { read, written } = await reading();
  expect(await agent.client.getAgent()).toMatchObject({ bytes: 0 });
  return { read: read / (rounds * together), written: written / (rounds * together) };
}

describe("an event, from arrival to expiry", () => {
  it("writes at most 6.2 rows under load", async () => {
    const rows = await rowsPerEvent({ rounds: 10, together: 32, apartMs: SECOND });
    expect(rows.written).toBeGreaterThanOrEqual(6);
    expect(rows.written).toBeLessThanOrEqual(6.2);
    expect(rows.read).toBeLessThanOrEqual(35);
  });

  it("writes 2 more if it leaves while its identifier still counts", async () => {
    const rows = await rowsPerEvent({ rounds: 10, together: 32, apartMs: SECOND, limits: { retentionDays: 1 } });
    expect(rows.written).toBeLessThanOrEqual(8.2);
  });

  it.each([
    ["a second apart", { apartMs: SECOND }, 8.5],
    ["ten minutes apart", { apartMs: 10 * MINUTE }, 11.5],
    ["a second apart, to an endpoint", { apartMs: SECOND, endpoint: true }, 8.5],
    ["26 s apart: 100,000 a month", { apartMs: 26 * SECOND }, 9.5],
    ["2.6 s apart, and leave within a week: a million a month", { apartMs: 2600, limits: { retentionDays: 1 } }, 10.5],
  ])("writes a bounded number when events come alone, %s", async (_, how, most) => {
    const rows = await rowsPerEvent({ rounds: 60, together: 1, ...how });
    expect(rows.written).toBeLessThanOrEqual(most);
  });
});

it("rows read do not grow with the backlog", async () => {
  freezeClock();
  const readWith = async (backlog) => {
    const agent = await newAgent();
    await agent.pull();
    await agent.client.createConsumer({ id: "ordered", order: "strict", maxAgeSeconds: 86_400 });
    await agent.fill(backlog);
    await agent.hibernate();
    const reading = await meter(agent);
    await sendNew(agent);
    const peer = await agent.connect();
    await peer.nack((await peer.received(64)).splice(0, 1));
    await peer.ack(peer.events);
    await agent.ack(await agent.pull(9, "ordered"), "ordered");
    await agent.pass(10 * SECOND);
    for (const filter of [{}, { status: "pending" }, { status: "failed" }, { consumer: "ordered" }])
      await agent.client.listDeliveries(filter);
    await agent.client.getAgent();
    await agent.client.getMetrics();
    return (await reading()).read;
  };
  expect(await readWith(10_000)).toBe(await readWith(300));
});

it("a warm isolate makes one call to the mailbox per event", async () => {
  const agent = await newAgent();
  await agent.sendAll("warm");
  const { calls, bindings } = countingCalls(env);
  const init = { method: "POST", body: "x", headers: signature(agent.webhook.secret, "x") };
  for (let event = 0; event < 10; event++) await direct(`/hooks/${agent.id}/in`, init, bindings);
  expect(calls).toEqual({ accept: 10 });
});

it("an idle connected agent has no alarm but that of retention", async () => {
  freezeClock();
  const agent = await newAgent();
  const peer = await agent.connect();
  expect(await agent.alarmAt()).toBe(null);
  await agent.sendAll("x");
  await peer.ack(await peer.received(1));
  // The alarm that watched the ack deadline still rings once.
  await agent.pass(HOUR);
  expect(await agent.alarmAt()).toBe(Date.now() - HOUR + 30 * DAY + 1);
});
