// What live waits cost a sender whose events end none of them.
import { interleaved } from "../rounds.mjs";
import { hookhold } from "../sides.mjs";
import { load } from "../wrk.mjs";

const WAITS = 10_000;
const AT_ONCE = 16;

export async function waits() {
  const [none, many] = [await hookhold(), await hookhold()];
  const { client } = many.relay;
  let made = 0;
  const makeWaits = async () => {
    // Every event has both fields, so each is read and looked up.
    while (made < WAITS) {
      const match = { "sender.type": "User", "repository.id": -++made };
      await client.putWait({ agent: "a0", id: `w${made}`, filter: { match } });
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, makeWaits));
  const rate = (side) => async () => (await load(side, 3)).rate;
  const rates = await interleaved(7, { none: rate(none), many: rate(many) });
  if ((await client.listWaits({ agent: "a0", status: "matched" })).data.length > 0)
    throw new Error("A wait has ended.");
  const measure = "Events stored, with 10,000 live waits";
  return [{ measure, unit: "/s", ours: rates.many, against: rates.none, name: "no wait", goal: { atLeast: 0.9 } }];
}
