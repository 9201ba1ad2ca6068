// This build against another, in paired rounds: `node bench/compare.mjs OTHER/dist/worker.js [MEASURE…]`.
// Separate runs differ by a tenth. For a smaller change to storing, see side-by-side.mjs.

import { randomUUID } from "node:crypto";
import { resolve } from "node:path";
import { paginate } from "hookhold";
import { Pool } from "undici";
import { drainRate, fill } from "./measures/drain.mjs";
import { MIX, NOISE, SECRET } from "./payload.mjs";
import { milliseconds, summary } from "./rounds.mjs";
import { hookhold, stopAll } from "./sides.mjs";
import { load } from "./wrk.mjs";

const ROUNDS = Number(process.env.ROUNDS ?? 11);
/** Beside those that every measure sends. */
const GITHUBS_HEADERS = {
  accept: "*/*",
  "user-agent": "GitHub-Hookshot/0000000",
  "x-github-hook-id": "500000000",
  "x-github-hook-installation-target-id": "800000000",
  "x-github-hook-installation-target-type": "repository",
  "x-hub-signature": `sha1=${"0".repeat(40)}`,
};

/** Each gives a figure of which more is better. */
const MEASURES = {
  store: async (side) => (await load(side, 3)).rate,
  noise: async (side) => (await load(side, 3, { payloads: NOISE })).rate,
  async drain(side) {
    await fill(side, 20_000);
    return drainRate(side);
  },
  async search(side) {
    await fill(side, 10_000);
    const { client } = side.relay;
    const { pending } = await client.getAgent({ agent: "a0" });
    const search = () => paginate(client.listDeliveries, { agent: "a0", q: "in no body" }).next();
    return (1000 * pending) / (await milliseconds(search));
  },
  held,
};

/** How many events a mailbox with the default limits takes before its first 502. */
async function held({ url, relay }) {
  await relay.client.createAgent({ id: "default" });
  await relay.client.createWebhook({ agent: "default", id: "in", provider: "github", secret: SECRET });
  const pool = new Pool(url);
  let sent = 0;
  const send = async () => {
    for (;;) {
      const { body, signature } = MIX[sent++ % MIX.length];
      const own = { "x-github-event": "issues", "x-github-delivery": randomUUID(), "x-hub-signature-256": signature };
      const headers = { ...GITHUBS_HEADERS, ...own, "content-type": "application/json" };
      const answer = await pool.request({ method: "POST", path: "/hooks/default/in", headers, body });
      if ((await answer.body.text()).includes("mailbox_full")) return;
    }
  };
  await Promise.all(Array.from({ length: 32 }, send));
  return (await relay.client.getAgent({ agent: "default" })).pending;
}

const [other, ...names] = process.argv.slice(2);
const spread = ({ median, min, max }, digits) =>
  `${median.toFixed(digits)} (${min.toFixed(digits)}–${max.toFixed(digits)})`;
for (const name of names.length > 0 ? names : Object.keys(MEASURES)) {
  const sides = [await hookhold(), await hookhold({ args: ["--worker", resolve(other)] })];
  const rounds = [];
  for (let round = 0; round < (name === "held" ? 1 : ROUNDS + 1); round++) {
    const pair = [];
    for (const index of round % 2 ? [1, 0] : [0, 1]) pair[index] = await MEASURES[name](sides[index]);
    rounds.push(pair);
  }
  // The first round only warms up.
  const of = (figure) => summary(rounds.slice(-ROUNDS).map(figure));
  const [ours, theirs, ratio] = [of(([a]) => a), of(([, b]) => b), of(([a, b]) => a / b)];
  console.log(`${name}: ${spread(ours, 0)} against ${spread(theirs, 0)}, ratio ${spread(ratio, 2)}`);
  await stopAll();
}
process.exit(0);
