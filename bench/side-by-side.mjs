// The CPU that each of some builds takes to store an event: `node bench/side-by-side.mjs WORKER.js…`. It needs two cores.
// Rounds that take turns differ by a tenth. Here all builds run at once on one core, so a slow moment hits them all,
// and each runs twice, as two processes of one build differ by about 2%. That is fine enough to see a gain of 3%.

import { execFileSync } from "node:child_process";
import { resolve } from "node:path";
import { hookhold, stopAll } from "./sides.mjs";
import { load } from "./wrk.mjs";

const WARM_UP_SECONDS_EACH = 5;
const SECONDS = 70;

const builds = process.argv.slice(2);
if (builds.length < 2) {
  console.error("Give two or more built Workers, such as OTHER/dist/worker.js dist/worker.js.");
  process.exit(2);
}

const sides = [];
// The second processes start in the reverse order, because those that start first run a little slower.
for (const build of [...builds, ...builds.toReversed()])
  sides.push({ build, ...(await hookhold({ args: ["--worker", resolve(build)] })) });
const loadAll = (seconds) => Promise.all(sides.map((side) => load(side, seconds)));
const pin = (pid, core) => execFileSync("taskset", ["--all-tasks", "--cpu-list", "--pid", String(core), String(pid)]);

await loadAll(WARM_UP_SECONDS_EACH * sides.length);
for (const { pid } of sides) pin(pid, 0);
pin(process.pid, 1);
const results = await loadAll(SECONDS);

const microsOf = (build) => results.filter((_, index) => sides[index].build === build).map(({ cpuMs }) => 1000 * cpuMs);
const meanOf = (build) => microsOf(build).reduce((sum, micros) => sum + micros, 0) / microsOf(build).length;
for (const build of builds) {
  const each = microsOf(build).map(Math.round).join(" and ");
  console.log(
    `${build}: ${each} µs an event, ${(meanOf(builds[0]) / meanOf(build)).toFixed(3)} times the first's speed`,
  );
}
await stopAll();
process.exit(0);
