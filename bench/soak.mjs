// `node bench/soak.mjs [--minutes 30] [--rate 800]`: steady traffic to a mailbox that is at its storage limit, with a listener.
// It prints a row for each five minutes, and fails if an event is refused or missed, or if a figure does not stay level.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { listen } from "hookhold";
import { until } from "../test/support/index.mjs";
import { percentile } from "./rounds.mjs";
import { hookhold, stopAll } from "./sides.mjs";
import { sendSteadily } from "./steady.mjs";
import { load, residentMiB } from "./wrk.mjs";

const MAX_BYTES = 800e6;
const PERIODS = 6;
const SAMPLE_SECONDS = 10;
/** How much larger than in the first period each figure may be in any other. */
const LEVEL = { "Memory, MiB": 1.2, "Files, MB": 1.05, "p50, ms": 1.5, "p99, ms": 2 };

const { values } = parseArgs({
  options: { minutes: { type: "string", default: "30" }, rate: { type: "string", default: "800" } },
});
const [minutes, rate] = [Number(values.minutes), Number(values.rate)];
if (!(minutes >= 1 && rate >= 1)) throw new Error("--minutes and --rate take a number of at least 1.");

const side = await hookhold();
const { client, data } = side.relay;
// A run that fails must not leave its 800 MB behind.
process.once("uncaughtException", (error) => {
  console.error(error, side.relay.process.stderr);
  stopAll().finally(() => process.exit(1));
});
const folder = join(data, "objects", "hookhold-Mailbox");
const fileMB = () => readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) / 1e6;
const handledAt = new Map();
let isTimed = false;
const listener = listen({ url: side.url, token: side.tokens[0] }, ({ externalId }) => {
  if (isTimed) handledAt.set(externalId, performance.now());
});

await client.updateAgent({ agent: "a0", limits: { maxBytes: MAX_BYTES } });
for (let sent = 0; sent * 2000 < 1.1 * MAX_BYTES; ) sent += (await load(side, 3)).count;
await until(async () => (await client.getAgent({ agent: "a0" })).pending === 0);
isTimed = true;

const periods = [];
console.log(`| Minutes | Events | Per second | ${Object.keys(LEVEL).join(" | ")} |\n|${"---|".repeat(7)}`);
for (let period = 0; period < PERIODS; period++) {
  const [latencies, memory, files] = [[], [], []];
  const began = performance.now();
  for (let seconds = 0; seconds < (60 * minutes) / PERIODS; seconds += SAMPLE_SECONDS) {
    const requests = await sendSteadily(side, rate, rate * SAMPLE_SECONDS);
    await until(() => requests.every(({ id }) => handledAt.has(id)));
    latencies.push(...requests.map(({ id, sentAt }) => handledAt.get(id) - sentAt));
    handledAt.clear();
    memory.push(residentMiB(side.pid));
    files.push(fileMB());
  }
  const figures = [
    percentile(memory, 0.5),
    Math.max(...files),
    percentile(latencies, 0.5),
    percentile(latencies, 0.99),
  ];
  const perSecond = Math.round((1000 * latencies.length) / (performance.now() - began));
  const span = [period, period + 1].map((edge) => Number(((edge * minutes) / PERIODS).toFixed(1))).join("–");
  console.log(
    `| ${span} | ${latencies.length.toLocaleString("en-US")} | ${perSecond} | ${figures.map((one) => one.toFixed(1)).join(" | ")} |`,
  );
  periods.push(figures);
}

const { bytes, fault } = await client.getAgent({ agent: "a0" });
await listener.close();
await stopAll();
const grown = Object.entries(LEVEL).filter(([, most], index) =>
  periods.some((one) => one[index] > most * periods[0][index]),
);
const problems = [
  ...grown.map(([name, most]) => `${name} grew to over ${most} times its first figure.`),
  ...(Math.abs(bytes / MAX_BYTES - 1) > 0.1 ? [`The mailbox held ${bytes} bytes, and so was not at its limit.`] : []),
  ...(fault ? [fault.message] : []),
];
console.log(`\n${problems.join("\n") || "All level."}`);
process.exit(problems.length > 0 ? 1 : 0);
