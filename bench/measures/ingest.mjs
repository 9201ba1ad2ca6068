import { interleaved } from "../rounds.mjs";
import { baseline, bullmq, hookhold, readOnly, webhook } from "../sides.mjs";
import { load } from "../wrk.mjs";

export async function ingest() {
  const sides = {
    hookhold: await hookhold(),
    "hookhold --kv": await hookhold({ args: ["--kv"] }),
    bullmq: await bullmq(),
    baseline: await baseline(),
    webhook: await webhook(),
    "read only": await readOnly(),
  };
  const rate = (side, options) => async () => (await load(side, 3, options)).rate;
  const fresh = await interleaved(
    7,
    Object.fromEntries(Object.entries(sides).map(([name, side]) => [name, rate(side)])),
  );
  const repeats = await interleaved(3, {
    ledger: rate(sides.hookhold, { repeats: true }),
    kv: rate(sides["hookhold --kv"], { repeats: true }),
  });
  const row = (measure, ours, against, name, goal) => ({ measure, unit: "/s", ours, against, name, goal });
  return [
    row("Events stored, against BullMQ", fresh.hookhold, fresh.bullmq, "BullMQ", { atLeast: 1.05 }),
    row("Events stored, against the baseline", fresh.hookhold, fresh.baseline, "baseline", { atLeast: 1.6 }),
    row("Events stored, against `webhook`", fresh.hookhold, fresh.webhook, "`webhook`", { atLeast: 2 }),
    row("Events stored, against only reading the body", fresh.hookhold, fresh["read only"], "read only"),
    row("Events stored, with `--kv`", fresh["hookhold --kv"], fresh.baseline, "baseline"),
    row("Repeats of one event, with `--kv`", repeats.kv, repeats.ledger, "without"),
  ];
}
