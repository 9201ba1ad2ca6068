// What large bodies cost in CPU and memory, which Cloudflare limits and local workerd does not.
import { randomUUID } from "node:crypto";
import { sign } from "@octokit/webhooks-methods";
import { listen } from "hookhold";
import { until } from "../test/support/index.mjs";
import { inspectedRelay } from "./inspected.mjs";
import { MIX, SECRET } from "./payload.mjs";
import { hookhold, stopAll } from "./sides.mjs";
import { cpuMs } from "./wrk.mjs";

const MiB = 2 ** 20;

/** A list of GitHub's payloads, padded with spaces, so that it shrinks as a real body does. */
function textOfSize(size) {
  const items = [];
  for (let bytes = 32; ; ) {
    const { body } = MIX[items.length % MIX.length];
    bytes += body.length + 1;
    if (bytes > size) break;
    items.push(body);
  }
  const json = `{"action":"large","items":[${items.join()}]}`;
  return json + " ".repeat(size - Buffer.byteLength(json));
}

async function sender(url, size) {
  const text = textOfSize(size);
  const [body, signature] = [Buffer.from(text), await sign(SECRET, text)];
  return async () => {
    const headers = { "x-github-event": "push", "x-github-delivery": randomUUID(), "x-hub-signature-256": signature };
    const answer = await (await fetch(url, { method: "POST", body, headers })).text();
    if (!answer.includes("whd_")) throw new Error(answer);
  };
}

const side = await hookhold();
console.log("CPU of all of workerd per event, the mailbox's and the disk's share included:");
for (const size of [MiB / 4, MiB / 2, MiB, 2 * MiB, 25 * MiB]) {
  const send = await sender(side.url + side.paths[0], size);
  const count = Math.min(200, Math.ceil((200 * MiB) / size));
  for (let warm = 0; warm < count / 4; warm++) await send();
  const before = cpuMs(side.pid);
  for (let sent = 0; sent < count; sent++) await send();
  console.log(`${size / MiB} MiB: ${((cpuMs(side.pid) - before) / count).toFixed(1)} ms`);
}

const relay = await inspectedRelay();

/** It includes garbage that V8 has yet to collect. */
async function peakMiB(work) {
  let [peak, done] = [0, false];
  const working = work().finally(() => {
    done = true;
  });
  while (!done) {
    const { usedSize, backingStorageSize } = await relay.ask("Runtime.getHeapUsage");
    peak = Math.max(peak, usedSize + backingStorageSize);
  }
  await working;
  return (peak / MiB).toFixed(0);
}

const [largest, inline] = await Promise.all([25 * MiB, 900_000].map((size) => sender(`${relay.url}/hooks/a/in`, size)));
const atOnce = (count, send) => Promise.all(Array.from({ length: count }, send));
console.log("Peak of the isolate's heap and buffers, with the Worker and the mailbox in one:");
console.log(`8 bodies of 25 MiB at once: ${await peakMiB(() => atOnce(8, largest))} MiB`);
console.log(`100 of 900 KB at once: ${await peakMiB(() => atOnce(100, inline))} MiB`);
const drain = async () => {
  const listener = listen({ url: relay.url, token: relay.token, concurrency: 8 }, (event) => event.bytes());
  await until(async () => (await relay.client.getAgent()).pending === 0);
  await listener.close();
};
console.log(`Draining them all, 8 at a time: ${await peakMiB(drain)} MiB`);
await relay.stop();
await stopAll();
