// The long run: `npm run chaos [-- --events N --kills N --backfills N --seed TEXT --strict --from COMMIT]`.
// It takes 15 to 30 minutes. With `--from` it starts on that release, and is upgraded on the way, so their rows are mixed.

import { parseArgs } from "node:util";
import { cleanUp, closeServers } from "../support/index.mjs";
import { build } from "./release.mjs";
import { runChaos, STRICT } from "./scenario.mjs";

// Each backfill has a consumer of its own, and an agent may have 100.
const MOST_BACKFILLS = 90;

const text = (value) => ({ type: "string", default: value });
const { values } = parseArgs({
  options: {
    events: text("100000"),
    kills: text("100"),
    backfills: { type: "string" },
    strict: { type: "boolean" },
    from: { type: "string" },
    seed: text(String(Date.now())),
  },
});
const [events, kills] = [Number(values.events), Number(values.kills)];
const backfills = Number(values.backfills ?? Math.min(MOST_BACKFILLS, Math.ceil(events / 5000)));
if (![events, kills, backfills].every(Number.isInteger) || backfills > MOST_BACKFILLS) {
  console.error(`--events, --kills and --backfills take whole numbers, and --backfills at most ${MOST_BACKFILLS}.`);
  process.exit(2);
}

console.error(`${events} events, ${kills} kills, ${backfills} backfills, seed ${values.seed}`);
const upgrade = (relay) => relay.upgrade().then(() => console.error("The next start is of this checkout."));
const { breaches, counts } = await runChaos({
  events,
  kills,
  backfills,
  waits: Math.ceil(events / 100),
  ...(values.strict && { strict: STRICT, resets: 2 * kills }),
  ...(values.from && { worker: build(values.from), stages: [upgrade, () => {}] }),
  seed: values.seed,
  report: console.error,
}).finally(async () => {
  await closeServers();
  await cleanUp();
});
console.table(counts);
for (const [promise, examples] of Object.entries(breaches))
  console.log(`${promise}: ${examples.length}`, ...examples.slice(0, 5));
process.exit(Object.values(breaches).flat().length > 0 ? 1 : 0);
