// What live waits cost a sender whose events end none of them.
import { interleaved } from "../rounds.mjs";
import { hookhold } from "../sides.mjs";
import { load } from "../wrk.mjs";

const WAITS = 10_000;
const AT_ONCE = 16;

async function withWaits(filter) {
  const side = await hookhold();
  let made = 0;
  const makeWaits = async () => {
    while (made < WAITS) {
      // Every event has both fields.
      const match = { "sender.type": "User", "repository.id": -++made };
      await side.relay.client.putWait({ agent: "a0", id: `w${made}`, filter: { ...filter, match } });
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, makeWaits));
  return side;
}

export async function waits() {
  const sides = {
    none: await hookhold(),
    "for another event type": await withWaits({ webhooks: ["in"], eventTypes: ["workflow_run.completed"] }),
    "that each event is looked up in": await withWaits({}),
  };
  const runs = Object.entries(sides).map(([name, side]) => [name, async () => (await load(side, 3)).rate]);
  const { none, ...rates } = await interleaved(11, Object.fromEntries(runs));
  for (const { relay } of Object.values(sides))
    if ((await relay.client.listWaits({ agent: "a0", status: "matched" })).data.length > 0)
      throw new Error("A wait has ended.");
  return Object.entries(rates).map(([which, ours]) => ({
    measure: `Events stored, with 10,000 live waits ${which}`,
    ...{ unit: "/s", ours, against: none, name: "no wait", goal: { atLeast: 0.9 } },
  }));
}
