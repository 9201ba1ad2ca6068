import type { Stats } from "../../protocol/schemas/agents";

export const SERIES = ["accepted", "duplicate", "rejected", "failed"] as const;
export type Series = (typeof SERIES)[number];
export type Bar = Record<Series, number> & { from: number; to: number };

const HOUR = 3_600_000;

/** Each bar is a whole number of the buckets that the relay gives for that period. */
export const PERIODS = {
  "1h": { bars: 12, barMs: HOUR / 12 },
  "24h": { bars: 48, barMs: HOUR / 2 },
  "7d": { bars: 56, barMs: 3 * HOUR },
  "30d": { bars: 60, barMs: 12 * HOUR },
} as const;
export type Period = keyof typeof PERIODS;

/** The chart's bars, oldest first, including empty ones. The last bar covers the present. */
export function barsOf({ buckets }: Stats, period: Period, now: number): Bar[] {
  const { bars, barMs } = PERIODS[period];
  // This device's clock may be behind the relay's.
  const latest = Math.max(now, ...buckets.map(({ at }) => Date.parse(at)));
  const start = latest - (latest % barMs) - (bars - 1) * barMs;
  const all = Array.from({ length: bars }, (_, index): Bar => {
    const from = start + index * barMs;
    return { from, to: from + barMs, accepted: 0, duplicate: 0, rejected: 0, failed: 0 };
  });
  for (const bucket of buckets) {
    const bar = all[Math.floor((Date.parse(bucket.at) - start) / barMs)];
    if (bar) for (const series of SERIES) bar[series] += bucket[series];
  }
  return all;
}

/** One bar for the whole period. */
export function sumOf(bars: Bar[]): Bar {
  const totals = SERIES.map((series) => [series, bars.reduce((sum, bar) => sum + bar[series], 0)]);
  return { ...Object.fromEntries(totals), from: bars[0]?.from, to: bars.at(-1)?.to };
}

/** Failed deliveries are among the accepted ones, so they take their part of that series' height. */
export function heightOf(bar: Bar, series?: Series): number {
  if (!series) return SERIES.reduce((sum, one) => sum + heightOf(bar, one), 0);
  return series === "accepted" ? Math.max(0, bar.accepted - bar.failed) : bar[series];
}

/** A round maximum for the axis, chosen so that its half is a whole number too. */
export function ceilingOf(bars: Bar[]): number {
  const tallest = Math.max(2, ...bars.map((bar) => heightOf(bar)));
  const power = 10 ** Math.floor(Math.log10(tallest));
  return [1, 2, 4, 6, 8, 10].map((step) => step * power).find((top) => top >= tallest) ?? tallest;
}
