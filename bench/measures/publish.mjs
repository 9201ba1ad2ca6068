// Publishing in bulk against single calls, and a broadcast's effect on other publishers.
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "hookhold";
import { Pool } from "undici";
import { startRelay } from "../../test/support/index.mjs";
import { interleaved, milliseconds, percentile, summary } from "../rounds.mjs";
import { hookhold } from "../sides.mjs";

const CONNECTIONS = 16;
const ROUND_MS = 2000;
const EVENT = { type: "invoice.paid", data: { note: "" } };
EVENT.data.note = Array.from({ length: 200 }, (_, index) => (index * 7919).toString(36))
  .join(" ")
  .slice(0, 1000);

export async function publish() {
  const { url, relay } = await hookhold();
  const { token } = await relay.client.createRelayToken({ scope: "publish" });
  const pool = new Pool(url, { connections: CONNECTIONS });
  const headers = { authorization: `Bearer ${token}` };
  const rateOf = (path, input, events) => async () => {
    const body = JSON.stringify(input);
    const until = performance.now() + ROUND_MS;
    let count = 0;
    const keepPosting = async () => {
      while (performance.now() < until) {
        const text = await (await pool.request({ method: "POST", path, headers, body })).body.text();
        if (text.match(/"deliveryId"/g)?.length !== events) throw new Error(`Not stored: ${text.slice(0, 200)}`);
        count += events;
      }
    };
    const ms = await milliseconds(() => Promise.all(Array.from({ length: CONNECTIONS }, keepPosting)));
    return (1000 * count) / ms;
  };
  const rates = await interleaved(5, {
    bulk: rateOf("/v1/events", { events: Array(100).fill({ agent: "a0", ...EVENT }) }, 100),
    single: rateOf("/v1/agents/a0/events", EVENT, 1),
  });
  await pool.close();
  const measure = "Publishing 1 KB events to one agent, in calls of 100";
  return [{ measure, unit: "/s", ours: rates.bulk, against: rates.single, name: "single calls", goal: { atLeast: 4 } }];
}

const AGENTS = Number(process.env.BROADCAST_AGENTS ?? 10_000);
/** workerd keeps three files open for each object that is awake, so agents are made in parts, with a restart after each. */
const PART = 1000;

/** In the strict runtime. The endpoints are disabled, so they keep the event, and no sending is measured. */
export async function broadcast() {
  const relay = await startRelay({ strict: true });
  const { client } = relay;
  const addCustomer = async (agent) => {
    await client.createAgent({ id: agent, defaultConsumer: false });
    await client.createConsumer({ agent, id: "e", url: relay.url, verify: false, enabled: false });
  };
  for (let made = 0; made < AGENTS; made += 20) {
    await Promise.all(Array.from({ length: 20 }, (_, index) => addCustomer(`customer-${made + index}`)));
    if ((made + 20) % PART === 0) await relay.restart();
  }
  await client.createAgent({ id: "other" });
  const other = createClient({ url: relay.url, token: (await client.createRelayToken({ scope: "publish" })).token });
  const publishWhile = async (goesOn) => {
    const times = [];
    while (goesOn(times.length)) {
      times.push(await milliseconds(() => other.publish({ agent: "other", ...EVENT })));
      await sleep(10);
    }
    return times;
  };
  const before = (await publishWhile((count) => count < 400)).slice(100);

  let progress = await client.createBroadcast({ id: "all", ...EVENT });
  const meanwhile = publishWhile(() => !progress.finishedAt);
  while (!progress.finishedAt) {
    await sleep(1000);
    progress = await client.getBroadcast({ id: "all" });
  }
  const during = await meanwhile;
  if (progress.stored !== AGENTS) throw new Error(`The broadcast ended as ${JSON.stringify(progress)}`);
  const events = Array.from({ length: Math.min(500, AGENTS) }, (_, index) => ({
    agent: `customer-${index}`,
    ...EVENT,
  }));
  const refusal = (await other.publishEvents({ events })).results.find(({ error }) => error);
  if (refusal) throw new Error(`A call for ${events.length} agents failed: ${refusal.error.message}`);
  if (relay.violations().length > 0) throw new Error(`A limit was broken: ${relay.violations()[0]}`);

  const seconds = (Date.parse(progress.finishedAt) - Date.parse(progress.createdAt)) / 1000;
  const latency = (label, share) => ({
    measure: `Another agent's publish meanwhile, ${label}`,
    unit: " ms",
    ours: summary([percentile(during, share)]),
    against: summary([percentile(before, share)]),
    name: "before",
  });
  return [
    { measure: `A broadcast to ${AGENTS.toLocaleString("en-US")} agents`, unit: " s", ours: summary([seconds]) },
    latency("median", 0.5),
    latency("p99", 0.99),
  ];
}
