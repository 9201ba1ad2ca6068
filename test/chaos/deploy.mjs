// `npm run test:deploy [-- --from COMMIT --events N]`: deploys this checkout over an earlier release, under the chaos
// run's traffic and in the strict runtime. For a while after a deploy, Cloudflare runs the Worker and its objects at
// different versions, either way round. It builds the earlier release, so it needs the repository's history.

import { parseArgs } from "node:util";
import { cleanUp, closeServers, startRelay, WORKER } from "../support/index.mjs";
import { build } from "./release.mjs";
import { runChaos } from "./scenario.mjs";

const RELEASED = "3ad5d7d";
const NEW = 1;

const { values } = parseArgs({
  options: { from: { type: "string", default: RELEASED }, events: { type: "string", default: "6000" } },
});
const events = Number(values.events);
if (!Number.isInteger(events) || events < 1000) {
  console.error("--events takes a whole number of at least 1,000.");
  process.exit(2);
}

async function newWorker(relay) {
  const before = await relay.client.health();
  await relay.steer("settings", { worker: NEW });
  if ((await relay.client.health()).build === before.build) throw new Error("Both Workers are the same build.");
}

const resetAll = (awayMs) => (relay, agents) =>
  Promise.all([
    ...agents.map((name) => relay.steer("reset", { name, awayMs, now: true })),
    relay.steer("reset", { binding: "DIRECTORY", name: "agents", awayMs, now: true }),
  ]);

/** An object takes the new code when it next starts. */
const newObjects = (awayMs) => async (relay, agents) => {
  await relay.steer("settings", { objects: NEW });
  await resetAll(awayMs)(relay, agents);
};

// How long a reset may last is the Worker's doing, so the long ones come when the new Worker is in front.
const DEPLOYS = {
  "The new Worker first": [newWorker, resetAll(1000), newObjects(1000)],
  "The new objects first": [newObjects(0), resetAll(0), newWorker, resetAll(1000)],
};

async function run(worker) {
  let failures = 0;
  for (const [name, stages] of Object.entries(DEPLOYS)) {
    const settings = {
      events,
      kills: 0,
      stages,
      worker,
      strict: { failedCallChance: 0, takesOverPings: true },
      isEncrypted: false,
    };
    const { breaches, counts } = await runChaos({ ...settings, seed: name });
    // The earlier release may break the strict runtime's limits. What counts here is what became of the events.
    const broken = Object.entries(breaches).filter(([promise, all]) => promise !== "overLimits" && all.length > 0);
    console.log(
      `${name}: ${counts.accepted} events, ${counts.refusals} answered with 502, ${broken.length} promises broken`,
    );
    for (const [promise, examples] of broken) console.log(`  ${promise}: ${examples.length}`, ...examples.slice(0, 5));
    failures += broken.length;
  }
  return failures;
}

/** That release loses its alarm on a still clock, which makes it the real test of `doctor --deep`. */
async function doctorMissesLostAlarm(released) {
  const relay = await startRelay({ worker: released, strict: { failedCallChance: 0, repeatedAlarmChance: 0 } });
  const findings = JSON.parse((await relay.cli(["doctor", "--deep", "--json"])).stdout);
  const failed = findings.filter(({ status }) => status === "failed");
  for (const { check, detail } of failed) console.log(`doctor --deep against ${RELEASED} fails ${check}: ${detail}`);
  return !failed.some(({ check }) => check === "backfill");
}

try {
  const earlier = build(values.from);
  const failures = await run([earlier, WORKER]);
  process.exitCode = failures > 0 || (values.from === RELEASED && (await doctorMissesLostAlarm(earlier))) ? 1 : 0;
} finally {
  await closeServers();
  await cleanUp();
}
