import { listen } from "hookhold";
import { until } from "../../test/support/index.mjs";
import { interleaved, percentile } from "../rounds.mjs";
import { ceiling, hookhold } from "../sides.mjs";
import { sendSteadily } from "../steady.mjs";

const PER_SECOND = 100;
const EVENTS = 500;

const percentiles = (times) => ({ p50: percentile(times, 0.5), p99: percentile(times, 0.99) });

export async function latency() {
  const [ours, theirs] = [await hookhold(), await ceiling()];
  const handledAt = new Map();
  const listener = listen({ url: ours.url, token: ours.tokens[0] }, (event) => {
    handledAt.set(event.externalId, performance.now());
  });
  const times = await interleaved(5, {
    async hookhold() {
      const requests = await sendSteadily(ours, PER_SECOND, EVENTS);
      await until(() => requests.every(({ id }) => handledAt.has(id)));
      return percentiles(requests.map(({ id, sentAt }) => handledAt.get(id) - sentAt));
    },
    ceiling: async () =>
      percentiles(
        (await sendSteadily(theirs, PER_SECOND, EVENTS)).map(({ sentAt, answeredAt }) => answeredAt - sentAt),
      ),
  });
  await listener.close();
  return ["p50", "p99"].map((which) => ({
    measure: `Sender to handler at 100 a second, ${which}`,
    unit: " ms",
    ours: times[`hookhold ${which}`],
    against: times[`ceiling ${which}`],
    name: "ceiling's request",
    goal: { atMost: 2 },
  }));
}
