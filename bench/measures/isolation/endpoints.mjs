// A healthy endpoint beside troubled ones, and one endpoint at its full concurrency.
import { setTimeout as sleep } from "node:timers/promises";
import { recordingServer, startRelay, until } from "../../../test/support/index.mjs";
import { interleaved, summary } from "../../rounds.mjs";
import { addConsumers, newMailbox } from "./mailbox.mjs";

const EVENTS = 120;
const PER_SECOND = 20;
/** An event that has not come this long after the last one was sent counts as missing. */
const PATIENCE_MS = 3000;
const BACKLOG = 2000;

const answerAfter = (ms) => () => sleep(ms, 200);

// The timeout is shorter than the run, so the run covers attempts that hang, time out and start again.
export const besideHanging = () => beside("60 that hang", 60, () => {}, { timeoutMs: 4000 });
export const besideSlow = () => beside("12 that answer in 3 s", 12, answerAfter(3000), "standard");

async function beside(others, count, respond, policy) {
  const mailbox = await newMailbox(await startRelay());
  const arrivals = new Map();
  const troubled = await recordingServer(respond);
  const healthy = await recordingServer(({ headers }) => {
    if (!arrivals.has(headers["x-github-delivery"])) arrivals.set(headers["x-github-delivery"], performance.now());
    return 200;
  });
  await addConsumers(mailbox, count, { url: troubled.url, verify: false, policy });
  await mailbox.client.createConsumer({ id: "healthy", url: healthy.url, verify: false });

  const sent = await mailbox.sendSteadily(PER_SECOND, (done) => done < EVENTS);
  const deadline = performance.now() + PATIENCE_MS;
  await until(() => arrivals.size === EVENTS || performance.now() > deadline);
  if (troubled.requests.length === 0) throw new Error("The troubled endpoints were never tried.");

  const delays = sent.map(({ identifier, sentAt }) => (arrivals.get(identifier) ?? performance.now()) - sentAt);
  const measure = `A healthy endpoint beside ${others}`;
  return [
    { measure: `${measure}: events of ${EVENTS}`, unit: "", ours: summary([arrivals.size]), goal: { atLeast: EVENTS } },
    { measure: `${measure}: longest delay`, unit: " ms", ours: summary([Math.max(...delays)]), goal: { atMost: 1000 } },
  ];
}

export async function throughput() {
  const mailbox = await newMailbox(await startRelay());
  const { client } = mailbox;
  const server = await recordingServer(answerAfter(100));
  await client.deleteConsumer({ id: "default" });
  await client.createConsumer({ id: "wide", url: server.url, verify: false, maxConcurrency: 64 });

  /** From enabling the endpoint until the relay has recorded its last answer. */
  async function drain() {
    await client.updateConsumer({ id: "wide", enabled: false });
    await mailbox.fill(BACKLOG);
    const started = performance.now();
    await client.updateConsumer({ id: "wide", enabled: true });
    await until(async () => (await mailbox.pending()) === 0);
    const took = performance.now() - started;
    const arrived = new Set(server.requests.splice(0).map(({ headers }) => headers["x-github-delivery"])).size;
    if (arrived !== BACKLOG) throw new Error(`${arrived} of ${BACKLOG} events reached the endpoint.`);
    return (1000 * BACKLOG) / took;
  }

  const rates = await interleaved(3, { drain }, { warmUp: false });
  const measure = "One endpoint that answers in 100 ms, at `maxConcurrency: 64`";
  return [{ measure, unit: "/s", ours: rates.drain, goal: { atLeast: 400 } }];
}
