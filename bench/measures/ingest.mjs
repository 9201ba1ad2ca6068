import { GITHUB } from "../payload.mjs";
import { interleaved } from "../rounds.mjs";
import { bullmq, ceiling, hookhold, readOnly, webhook } from "../sides.mjs";
import { load } from "../wrk.mjs";

const rate = (side, options) => async () => (await load(side, 3, options)).rate;
const row = (measure, ours, against, name, goal) => ({ measure, unit: "/s", ours, against, name, goal });

function storing(rounds, sides) {
  return interleaved(rounds, Object.fromEntries(Object.entries(sides).map(([name, side]) => [name, rate(side)])));
}

/** The rows that have a goal get many rounds, as the median of five can be off by a tenth. */
export async function ingest() {
  const rates = await storing(21, { hookhold: await hookhold(), ceiling: await ceiling(), bullmq: await bullmq() });
  return [
    row("Events stored, against the ceiling", rates.hookhold, rates.ceiling, "ceiling", { atLeast: 0.75 }),
    row("Events stored, against BullMQ", rates.hookhold, rates.bullmq, "BullMQ", { atLeast: 1 }),
  ];
}

export async function variants() {
  const [ours, kv] = [await hookhold(), await hookhold({ args: ["--kv"] })];
  const fresh = await storing(5, {
    hookhold: ours,
    served: { ...ours, url: ours.relay.url },
    kv,
    webhook: await webhook(),
    "read only": await readOnly(),
  });
  const repeating = { payloads: [GITHUB], repeats: true };
  const repeats = await interleaved(3, { ledger: rate(ours, repeating), kv: rate(kv, repeating) });
  return [
    row("Events stored, against `webhook`", fresh.hookhold, fresh.webhook, "`webhook`"),
    row("Events stored, against only reading the body", fresh.hookhold, fresh["read only"], "read only"),
    row("Events stored, through the front of `serve`", fresh.served, fresh.hookhold, "without"),
    row("Events stored, with `--kv`", fresh.kv, fresh.hookhold, "without"),
    row("Repeats of one event, with `--kv`", repeats.kv, repeats.ledger, "without"),
  ];
}
