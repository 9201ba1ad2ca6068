import { listen } from "hookhold";
import { gate } from "../../test/support/index.mjs";
import { MIX } from "../payload.mjs";
import { interleaved, summary } from "../rounds.mjs";
import { bullmq, hookhold, restart } from "../sides.mjs";
import { load, residentMiB } from "../wrk.mjs";

const BACKLOG = 50_000;
const WINDOW = 64;

// Hashing each body would cost the handler more than the drain does, so a body is looked up by its length.
const TEXTS = new Map();
for (const text of MIX.map(({ body }) => body.toString()))
  TEXTS.set(text.length, [...(TEXTS.get(text.length) ?? []), text]);
const isWhole = (text) => TEXTS.get(text.length)?.includes(text);

export async function fill(side, backlog) {
  for (;;) {
    const { pending } = await side.relay.client.getAgent({ agent: "a0" });
    if (pending >= backlog) return;
    await load(side, backlog - pending > 15_000 ? 3 : 1);
  }
}

/** From connecting until the last ack is confirmed, with the library's defaults. Gives the number of events. */
export async function drainAll({ url, tokens: [token] }, onEvent = () => {}) {
  const done = gate();
  let [pending, handled, settled] = [0, 0, 0];
  const onConnect = (ready) => {
    pending ||= ready.pending;
  };
  const onSettled = (ids) => {
    settled += ids.length;
    if (settled >= pending) done.open();
  };
  const listener = listen({ url, token, onConnect, onSettled }, (event) => {
    if (isWhole(event.body)) onEvent(++handled);
  });
  await done.opened;
  await listener.close();
  if (handled !== settled) throw new Error(`${handled} of ${settled} events came whole, once.`);
  return settled;
}

/** From starting a worker until Redis has the last job as completed. It has as many at once as `listen()` has unacked. */
async function drainQueue(side) {
  const { openQueue, startWorker } = await import("../queue/queue.mjs");
  const queue = openQueue(side.redisPort);
  let waiting = 0;
  while (waiting < BACKLOG) waiting += (await load(side, BACKLOG - waiting > 15_000 ? 3 : 1)).count;
  waiting = await queue.getWaitingCount();
  const done = gate();
  let [handled, completed] = [0, 0];
  const started = performance.now();
  const worker = startWorker(side.redisPort, WINDOW, async ({ data }) => {
    if (isWhole(data.body)) handled += 1;
  });
  worker.on("completed", () => ++completed === waiting && done.open());
  await done.opened;
  const rate = (1000 * waiting) / (performance.now() - started);
  await Promise.all([worker.close(), queue.close()]);
  // A request that was under way when the load ended may have added a few more.
  if (handled !== completed) throw new Error(`${handled} of ${completed} jobs came whole, once.`);
  return rate;
}

export async function drainRate(side) {
  const started = performance.now();
  return (1000 * (await drainAll(side))) / (performance.now() - started);
}

/** A first drain is that of a mailbox that has just started, as when an agent comes back after a night away. */
export async function drain() {
  const [ours, queue] = [await hookhold(), await bullmq()];
  const rates = await interleaved(
    3,
    {
      async first() {
        await fill(ours, BACKLOG);
        await restart(ours);
        return drainRate(ours);
      },
      bullmq: () => drainQueue(queue),
      async warm() {
        await fill(ours, BACKLOG);
        return drainRate(ours);
      },
    },
    { warmUp: false },
  );
  return ["first", "warm"].map((which) => ({
    measure: `Draining 50,000 through \`listen()\`, ${which === "first" ? "after a restart" : "warm"}`,
    ...{ unit: "/s", ours: rates[which], against: rates.bullmq, name: "BullMQ's worker", goal: { atLeast: 2 } },
  }));
}

export async function memory() {
  const side = await hookhold();
  await fill(side, 100_000);
  // A new process, so that what filling it used is not counted.
  await restart(side);
  const samples = { workerd: [], listener: [] };
  await drainAll(side, (handled) => {
    if (handled % 1000 !== 0) return;
    samples.workerd.push(residentMiB(side.relay.workerdPid));
    samples.listener.push(process.memoryUsage().heapUsed / 2 ** 20);
  });
  return Object.entries(samples).map(([whose, all]) => ({
    measure: `Memory of the ${whose}, at events 90,000 to 100,000 of a drain`,
    unit: " MiB",
    ours: summary(all.slice(90, 100)),
    against: summary(all.slice(10, 20)),
    name: "at 10,000 to 20,000",
    goal: { atMost: 1.2 },
  }));
}
