import { GiveBack, listen } from "hookhold";
import { importEvents } from "../imported.mjs";
import { SMALL } from "../payload.mjs";
import { interleaved, milliseconds } from "../rounds.mjs";
import { addAgent, hookhold, restart } from "../sides.mjs";
import { load } from "../wrk.mjs";

async function holding(count) {
  const side = await hookhold();
  await importEvents(side.relay, "a0", count);
  // Both sides then start equally cold.
  await restart(side);
  return side;
}

async function firstEventMs({ url, tokens: [token] }) {
  const started = performance.now();
  let took;
  await listen({ url, token }, () => {
    took ??= performance.now() - started;
    throw new GiveBack();
  }).closed;
  return took;
}

async function firstPage({ relay }) {
  if ((await relay.client.listDeliveries({ agent: "a0" })).data.length !== 50) throw new Error("A page was short.");
}

/** One id that is there, and one that is not. */
async function traceMs({ relay: { client } }) {
  const [{ externalId }] = (await client.listDeliveries({ agent: "a0", limit: 1 })).data;
  return milliseconds(async () => {
    const found = await client.trace({ agent: "a0", id: externalId });
    const missing = await client.trace({ agent: "a0", id: "never-sent" });
    if (found.deliveries.length !== 1 || missing.deliveries.length > 0 || missing.next)
      throw new Error("A trace was wrong.");
  });
}

export async function scale() {
  const [large, small] = [await holding(1_000_000), await holding(1000)];
  const both = (run) => ({ large: () => run(large), small: () => run(small) });
  const connect = await interleaved(41, both(firstEventMs));
  const page = await interleaved(
    41,
    both((side) => milliseconds(() => firstPage(side))),
  );
  const traced = await interleaved(41, both(traceMs));
  const rate = async (side) => (await load(side, 2, { payloads: [SMALL] })).rate;
  let agents = 0;
  const ingest = await interleaved(5, {
    large: () => rate(large),
    // Load would soon make it large too, so each round has a new agent.
    async small() {
      const agent = `small${++agents}`;
      await addAgent(small.relay, agent);
      await importEvents(small.relay, agent, 1000);
      return rate({ ...small, paths: [`/hooks/${agent}/in`] });
    },
  });
  const row = (measure, unit, { large, small }, goal) => ({
    measure: `${measure}, with 1,000,000 stored`,
    unit,
    ours: large,
    against: small,
    name: "with 1,000",
    goal,
  });
  return [
    row("First event after connecting", " ms", connect, { atMost: 1.2 }),
    row("First page of history", " ms", page, { atMost: 1.2 }),
    row("Tracing two ids, one of them missing", " ms", traced, { atMost: 1.2 }),
    row("Small events stored", "/s", ingest, { atLeast: 1 / 1.2 }),
  ];
}
