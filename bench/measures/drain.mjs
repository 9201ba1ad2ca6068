import { listen } from "hookhold";
import { gate } from "../../test/support/index.mjs";
import { GITHUB } from "../payload.mjs";
import { interleaved, summary } from "../rounds.mjs";
import { baseline, bullmq, hookhold } from "../sides.mjs";
import { load, residentMiB } from "../wrk.mjs";

const BACKLOG = 50_000;
const WINDOW = 64;

async function fill(side, backlog) {
  for (;;) {
    const { pending } = await side.relay.client.getAgent({ agent: "a0" });
    if (pending >= backlog) return;
    await load(side, backlog - pending > 15_000 ? 3 : 1);
  }
}

/** From connecting until the last ack is confirmed, with the library's defaults. Gives the number of events. */
async function drainAll({ url, tokens: [token] }, onEvent = () => {}) {
  const text = GITHUB.body.toString();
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
    if (event.body === text) onEvent(++handled);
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
  const text = GITHUB.body.toString();
  const done = gate();
  let [handled, completed] = [0, 0];
  const started = performance.now();
  const worker = startWorker(side.redisPort, WINDOW, async ({ data }) => {
    if (data.body === text) handled += 1;
  });
  worker.on("completed", () => ++completed === waiting && done.open());
  await done.opened;
  const rate = (1000 * waiting) / (performance.now() - started);
  await Promise.all([worker.close(), queue.close()]);
  // A request that was under way when the load ended may have added a few more.
  if (handled !== completed) throw new Error(`${handled} of ${completed} jobs came whole, once.`);
  return rate;
}

export async function drain() {
  const [ours, queue, bare] = [await hookhold(), await bullmq(), await baseline()];
  await load(bare, 3);
  const sides = {
    async hookhold() {
      await fill(ours, BACKLOG);
      const started = performance.now();
      return (1000 * (await drainAll(ours))) / (performance.now() - started);
    },
    baseline: async () => (await load(bare, 3)).rate,
    bullmq: () => drainQueue(queue),
  };
  const rates = await interleaved(3, sides, { warmUp: false });
  const row = (what, against, name, atLeast) => ({
    measure: `Draining 50,000 through \`listen()\`, against ${what}`,
    ...{ unit: "/s", ours: rates.hookhold, against, name, goal: { atLeast } },
  });
  return [
    row("BullMQ", rates.bullmq, "BullMQ's worker", 2.5),
    row("the baseline", rates.baseline, "baseline's storing", 7),
  ];
}

export async function memory() {
  const side = await hookhold();
  await fill(side, 100_000);
  // A new process, so that what filling it used is not counted.
  await side.relay.restart();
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
