// How workerd's CPU time grows with the number of consumers. Ten times the jobs should cost about ten times as much.
import { startRelay, until } from "../../../test/support/index.mjs";
import { interleaved } from "../../rounds.mjs";
import { cpuMs } from "../../wrk.mjs";
import { addConsumers, backfillAll, newMailbox } from "./mailbox.mjs";

const EVENTS = 500;
const WORK = { backfill: "a backfill", ack: "an ack", expiry: "an expiry" };

export async function cpuByConsumers() {
  const relay = await startRelay();
  let agents = 0;
  const round = (consumers) => async () => costs(relay, await newMailbox(relay, `a${++agents}`), consumers);
  // Cold code would make the small side dearer, and so flatter the ratio.
  await round(10)();
  const cpu = await interleaved(3, { many: round(100), few: round(10) }, { warmUp: false });
  return Object.entries(WORK).map(([work, words]) => ({
    measure: `CPU for ${words} of ${EVENTS} events, with 100 consumers`,
    unit: " ms",
    ours: cpu[`many ${work}`],
    against: cpu[`few ${work}`],
    name: "with 10",
    goal: { atMost: 15 },
    // A goal of 15 would flatten every other bar of the plot.
    plotted: false,
  }));
}

/** Every consumer's events pass their `maxAgeSeconds`, are queued again by a backfill, and are acked. */
async function costs({ workerdPid }, mailbox, count) {
  const { client } = mailbox;
  const cpuOf = async (work) => {
    const before = cpuMs(workerdPid);
    await work();
    return cpuMs(workerdPid) - before;
  };
  await client.deleteConsumer({ id: "default" });
  const consumers = await addConsumers(mailbox, count, { policy: { timeoutMs: 600_000 } });
  await mailbox.fill(EVENTS);
  const expiredAt = Date.now() + 1000;
  await until(() => Date.now() > expiredAt);

  const expiry = await cpuOf(async () => {
    for (const id of consumers) await client.updateConsumer({ id, maxAgeSeconds: 1 });
    await until(async () => (await mailbox.pending()) === 0);
  });
  for (const id of consumers) await client.updateConsumer({ id, maxAgeSeconds: null });

  const backfill = await cpuOf(() => backfillAll(mailbox, {}, EVENTS));

  const leases = [];
  for (const consumer of consumers) leases.push({ consumer, receipts: await pullAll(client, consumer) });
  const ack = await cpuOf(async () => {
    for (const lease of leases) await client.ack(lease);
  });
  if ((await mailbox.pending()) !== 0) throw new Error("Events are pending after every ack.");
  return { backfill, ack, expiry };
}

async function pullAll(client, consumer) {
  const receipts = [];
  await until(async () => {
    const { events } = await client.pull({ consumer, max: EVENTS });
    return receipts.push(...events.map(({ receipt }) => receipt)) === EVENTS;
  });
  return receipts;
}
