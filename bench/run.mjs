// `npm run bench [-- MEASURE… --plot FILE]`. Linux only; it needs Debian's wrk, webhook and redis-server, and about 8 GB of disk.

import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { parseArgs } from "node:util";
import { agents } from "./measures/agents.mjs";
import { drain, memory } from "./measures/drain.mjs";
import { fairness } from "./measures/fairness.mjs";
import { filters } from "./measures/filters.mjs";
import { ingest, variants } from "./measures/ingest.mjs";
import { isolation } from "./measures/isolation/index.mjs";
import { latency } from "./measures/latency.mjs";
import { operator } from "./measures/operator.mjs";
import { broadcast, publish } from "./measures/publish.mjs";
import { scale } from "./measures/scale.mjs";
import { waits } from "./measures/waits.mjs";
import { MIX } from "./payload.mjs";
import { plot, table } from "./report.mjs";
import { stopAll } from "./sides.mjs";

const MEASURES = {
  ingest,
  variants,
  filters,
  waits,
  drain,
  latency,
  scale,
  memory,
  agents,
  operator,
  isolation,
  fairness,
  publish,
  broadcast,
};
const { values, positionals } = parseArgs({ allowPositionals: true, options: { plot: { type: "string" } } });

function refuse(message) {
  console.error(message);
  process.exit(2);
}

const unknown = positionals.find((name) => !(name in MEASURES));
if (unknown) refuse(`There is no measure "${unknown}". Choose from: ${Object.keys(MEASURES).join(", ")}.`);
if (["wrk", "webhook", "redis-server"].some((program) => spawnSync(program, ["-version"]).error)) {
  refuse("The benchmark needs wrk, webhook and Redis. Run: apt-get install wrk webhook redis-server");
}

const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(MEASURES)) {
  console.error(`Measuring ${name}…`);
  rows.push(...(await MEASURES[name]().finally(stopAll)));
}
const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}`;
console.log(
  `${machine}; ${MIX.length} bodies, of ${Math.round(MIX.reduce((sum, { body }) => sum + body.length, 0) / MIX.length)} bytes on average.\n\n${table(rows)}`,
);
if (values.plot) writeFileSync(values.plot, plot(rows));
process.exit(0);
