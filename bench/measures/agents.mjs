import { listen } from "hookhold";
import { until } from "../../test/support/index.mjs";
import { interleaved } from "../rounds.mjs";
import { ceiling, hookhold } from "../sides.mjs";
import { load } from "../wrk.mjs";

const AGENTS = 1000;

export async function agents() {
  const [ours, theirs] = [await hookhold({ agents: AGENTS }), await ceiling({ agents: AGENTS })];
  let [connected, settled, accepted] = [0, 0, 0];
  const onSettled = (ids) => {
    settled += ids.length;
  };
  const listeners = ours.tokens.map((token) =>
    listen({ url: ours.url, token, onConnect: () => connected++, onSettled }, () => {}),
  );
  await until(() => connected >= AGENTS);

  // workerd puts an object to sleep after ten idle seconds, so the rounds are short enough for both sides to stay awake.
  const sides = {
    async hookhold() {
      const { count, rate } = await load(ours, 4);
      accepted += count;
      await until(() => settled >= accepted);
      return rate;
    },
    ceiling: async () => (await load(theirs, 4)).rate,
  };
  await interleaved(3, sides);
  const rates = await interleaved(5, sides);
  await Promise.all(listeners.map((listener) => listener.close()));
  const measure = "Events stored, delivered and acked, over 1,000 connected agents";
  return [{ measure, unit: "/s", ours: rates.hookhold, against: rates.ceiling, name: "ceiling" }];
}
