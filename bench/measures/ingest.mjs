import { GITHUB } from "../payload.mjs";
import { interleaved } from "../rounds.mjs";
import { bullmq, ceiling, hookhold, readOnly, webhook } from "../sides.mjs";
import { load } from "../wrk.mjs";

export async function ingest() {
  const ours = await hookhold();
  const sides = {
    hookhold: ours,
    ceiling: await ceiling(),
    bullmq: await bullmq(),
    served: { ...ours, url: ours.relay.url },
    kv: await hookhold({ args: ["--kv"] }),
    webhook: await webhook(),
    "read only": await readOnly(),
  };
  const rate = (side, options) => async () => (await load(side, 3, options)).rate;
  const fresh = await interleaved(
    5,
    Object.fromEntries(Object.entries(sides).map(([name, side]) => [name, rate(side)])),
  );
  const repeating = { payloads: [GITHUB], repeats: true };
  const repeats = await interleaved(3, { ledger: rate(ours, repeating), kv: rate(sides.kv, repeating) });
  const row = (measure, ours, against, name, goal) => ({ measure, unit: "/s", ours, against, name, goal });
  return [
    row("Events stored, against the ceiling", fresh.hookhold, fresh.ceiling, "ceiling", { atLeast: 0.75 }),
    row("Events stored, against BullMQ", fresh.hookhold, fresh.bullmq, "BullMQ", { atLeast: 1 }),
    row("Events stored, against `webhook`", fresh.hookhold, fresh.webhook, "`webhook`"),
    row("Events stored, against only reading the body", fresh.hookhold, fresh["read only"], "read only"),
    row("Events stored, through the front of `serve`", fresh.served, fresh.hookhold, "without"),
    row("Events stored, with `--kv`", fresh.kv, fresh.hookhold, "without"),
    row("Repeats of one event, with `--kv`", repeats.kv, repeats.ledger, "without"),
  ];
}
