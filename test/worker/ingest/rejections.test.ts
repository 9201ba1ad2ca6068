// Rejected requests that are worth recovering outlast junk, and the owner is told how many did not.

import { gzipSync } from "node:zlib";
import { expect, it } from "vitest";
import { countingCalls, meter } from "../support/meter";
import { fakeNetwork, quiet } from "../support/network";
import { DAY, direct, env, freezeClock, HOUR, newAgent, noise, relayFetch, signature, until } from "../support/relay";

const MiB = 1 << 20;
const post = (agent, webhook, body, headers = {}, bindings = {}) =>
  direct(`/hooks/${agent.id}/${webhook}`, { method: "POST", body, headers }, bindings);
const times = (count, work) => Promise.all(Array.from({ length: count }, (_, n) => work(n)));
const real = (agent, count) => times(count, (n) => agent.send(`event ${n}`.padEnd(8000), { secret: "the-sender's" }));

async function recover(agent) {
  await agent.client.updateWebhook({ id: "in", secret: "the-sender's" });
  return agent.client.recoverWebhook({ id: "in" });
}

it("real events are recovered after unsigned junk, and before large junk, here or at another webhook", async () => {
  const agent = await newAgent({ limits: { maxBytes: 16 * MiB } });
  await agent.client.createWebhook({ id: "other" });
  await times(150, () => post(agent, "in", "x"));
  await real(agent, 300);
  for (let n = 0; n < 6; n++) {
    for (const webhook of ["in", "other"]) await post(agent, webhook, "x".repeat(MiB));
    await post(agent, "other", "x".repeat(MiB), signature("forged", "x"));
  }
  expect((await agent.client.getAgent()).bytes).toBeLessThanOrEqual(4 * MiB);
  expect(await recover(agent)).toMatchObject({ recovered: 300, dropped: 0 });
  expect(await agent.client.listRejections({ id: "other" })).toMatchObject({ dropped: 5, droppedUnsigned: 6 });
});

it("a flood stays in the Worker, writes next to nothing, leaves real senders served, and is counted", async () => {
  const agent = await newAgent();
  const { calls, bindings } = countingCalls(env);
  const reading = await meter(agent);
  const wave = async (count) => {
    const forged = times(count, () => post(agent, "in", "x", signature("the-sender's", "x"), bindings));
    expect((await post(agent, "in", "x", signature(agent.webhook.secret, "x"), bindings)).status).toBe(200);
    expect(new Set((await forged).map(({ status }) => status))).toEqual(new Set([401]));
  };
  await wave(1000);
  await reading();
  await wave(500);
  await until(async () => (await agent.client.listRejections({ id: "in", limit: 1 })).dropped === 500);
  expect((await reading()).written).toBeLessThan(20);
  expect(calls.refuse).toBe(1000);
  expect((await agent.client.getStats()).totals.rejected).toBe(1500);
  expect(await recover(agent)).toMatchObject({
    recovered: 1000,
    dropped: 500,
    warning: expect.stringContaining("500 signed"),
  });
});

it("large forgeries are kept within 32 MiB, and for a week", async () => {
  const agent = await newAgent();
  for (let n = 0; n < 34; n++) await agent.send("x".repeat(MiB), { secret: "wrong" });
  await agent.send("x".repeat(MiB + 1), { secret: "wrong" });
  const { data, dropped } = await agent.client.listRejections({ id: "in" });
  expect([data.map(({ recoverable }) => recoverable), dropped]).toEqual([[false, ...Array(31).fill(true)], 3]);
  expect((await agent.client.recoverWebhook({ id: "in" })).warning).toMatch(/3 signed.*1 over 1 MiB/);
  await agent.pass(7 * DAY + HOUR);
  expect(await agent.sql("SELECT id FROM rejections")).toEqual([]);
  expect(await agent.client.listRejections({ id: "in" })).toMatchObject({ dropped: 0 });
});

it("rejections give way to pending events", async () => {
  const agent = await newAgent({ limits: { maxBytes: 100_000 } });
  await real(agent, 2);
  expect((await agent.send(noise(99_000))).status).toBe(200);
  expect(await agent.client.listRejections({ id: "in" })).toMatchObject({ data: [], dropped: 2 });
});

it("a signed gzip body whose timestamp is a field is still verified by that timestamp", async () => {
  const agent = await newAgent();
  const scheme = {
    signature: { in: "header:linear-signature", timestamp: { in: "field:webhookTimestamp", unit: "ms" } },
  };
  const { secret } = await agent.client.createWebhook({ id: "linear", provider: "custom", scheme });
  const send = (webhookTimestamp) => {
    const body = gzipSync(JSON.stringify({ pad: "x".repeat(MiB), webhookTimestamp }));
    return post(agent, "linear", body, {
      "content-encoding": "gzip",
      "linear-signature": signature(secret, body)["x-alfe-signature-256"],
    });
  };
  expect([(await send(Date.now())).status, (await send(Date.now() - 30 * DAY)).status]).toEqual([200, 401]);
  expect((await agent.client.listRejections({ id: "linear" })).data).toMatchObject([{ reason: "clock_skew" }]);
});

it("junk with no signature makes a webhook fail, and sends a notice, only once signed events have stopped", async () => {
  freezeClock();
  const network = fakeNetwork();
  const agent = await newAgent({ notify: { url: "https://chat.test/" } });
  const afterJunk = async () => {
    expect((await relayFetch(agent.webhook.url, { method: "POST", body: "junk" })).status).toBe(401);
    await quiet(agent);
    return [(await agent.client.getWebhook({ id: "in" })).health.status, network.requests.length];
  };
  await agent.send("signed");
  await agent.pass(5 * HOUR);
  expect(await afterJunk()).toEqual(["ok", 0]);
  expect((await agent.client.listRejections({ id: "in" })).data).toHaveLength(1);
  await agent.pass(HOUR);
  expect(await afterJunk()).toEqual(["failing", 1]);
});
