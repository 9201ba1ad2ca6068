// What happened when: the counts behind the dashboard's plot and the metrics.

import type { Counts, Stats } from "../../protocol/schemas/agents";
import { iso } from "../../protocol/time";
import { sql } from "../../runtime/sql";
import { BufferedMap } from "./buffered-map";
import type { Clock } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { timeOf } from "./ids";

const BUCKET_MS = 300_000;
const DAY_MS = 86_400_000;
const KEPT_MS = 30 * DAY_MS;
const NO_COUNTS: Readonly<Counts> = { accepted: 0, duplicate: 0, rejected: 0, delivered: 0, failed: 0 };

export const LATENCY_BOUNDS_MS: readonly number[] = [10, 50, 250, 1000, 5000, 30_000, 300_000, 3_600_000, 86_400_000];

/** From arrival to ack: how many events fell within each of LATENCY_BOUNDS_MS, and how many beyond the last. */
interface Histogram {
  counts: number[];
  sumMs: number;
}

export class Activity {
  private readonly allTime: Counter<Counts>;
  /** The counts of the five minutes from `at`. Earlier ones are in the activity table. */
  private readonly recent: Counter<Counts & { at: number }>;
  private readonly histogram: Counter<Histogram>;
  /** The stored deliveries whose status is failed, by the five minutes in which they arrived. */
  private readonly failedByArrival: BufferedMap<number>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.allTime = counters.claim("totals", NO_COUNTS);
    this.recent = counters.claim("recent", { at: 0, ...NO_COUNTS });
    this.histogram = counters.claim("latency", { counts: [...LATENCY_BOUNDS_MS.map(() => 0), 0], sumMs: 0 });
    this.failedByArrival = new BufferedMap(db, counters, "failedByArrival");
  }

  get totals(): Readonly<Counts> {
    return this.allTime.get();
  }

  get latency(): Readonly<Histogram> {
    return this.histogram.get();
  }

  count(what: keyof Counts, amount: number = 1): void {
    const { now } = this.clock;
    if (now >= this.recent.get().at + BUCKET_MS) {
      const { at, ...counts } = this.recent.get();
      if (at > 0) this.db.run(sql`INSERT OR REPLACE INTO activity VALUES (${at}, ${JSON.stringify(counts)})`);
      this.db.run(sql`DELETE FROM activity WHERE at < ${now - KEPT_MS}`);
      this.recent.set({ at: now - (now % BUCKET_MS), ...NO_COUNTS });
    }
    const [totals, recent] = [{ ...this.totals }, { ...this.recent.get() }];
    totals[what] += amount;
    recent[what] += amount;
    this.allTime.set(totals);
    this.recent.set(recent);
  }

  /** These deliveries have got the status failed, or with a `sign` of -1 have lost it. */
  countFailedDeliveries(seqs: number[], sign: number): void {
    for (const [at, same] of Map.groupBy(seqs, (seq) => timeOf(seq) - (timeOf(seq) % BUCKET_MS))) {
      this.failedByArrival.set(at, (this.failedByArrival.get(at) ?? 0) + sign * same.length || null);
    }
  }

  countLatencies(latenciesMs: number[]): void {
    const next = { counts: [...this.latency.counts], sumMs: this.latency.sumMs };
    for (const ms of latenciesMs) {
      const found = LATENCY_BOUNDS_MS.findIndex((bound) => ms <= bound);
      const index = found < 0 ? LATENCY_BOUNDS_MS.length : found;
      next.counts[index] = (next.counts[index] ?? 0) + 1;
      next.sumMs += Math.max(0, ms);
    }
    this.histogram.set(next);
  }

  statsSince(since: number): Omit<Stats, "usage"> {
    const span = this.clock.now - since;
    const width = span <= 1.1 * DAY_MS ? BUCKET_MS : span <= 14 * DAY_MS ? 12 * BUCKET_MS : 72 * BUCKET_MS;
    const from = since - (since % width);
    const stored = this.db
      .all<{ at: number; json: string }>(sql`SELECT at, json FROM activity WHERE at >= ${from} ORDER BY at`)
      .map(({ at, json }) => ({ at, ...(JSON.parse(json) as Counts) }));
    // History is searched by arrival and by present status, so a bucket's `failed` is counted that way too.
    const traffic = [...stored, this.recent.get()].map((counts) => ({ ...counts, failed: 0 }));
    const failures = this.failedByArrival.entries().map(([at, failed]) => ({ ...NO_COUNTS, at: Number(at), failed }));
    const buckets = new Map<number, Counts>();
    for (const { at, ...counts } of [...traffic, ...failures].sort((a, b) => a.at - b.at)) {
      if (at < from || !Object.values(counts).some(Boolean)) continue;
      const sum = buckets.get(at - (at % width)) ?? { ...NO_COUNTS };
      for (const what of Object.keys(sum) as (keyof Counts)[]) sum[what] += counts[what];
      buckets.set(at - (at % width), sum);
    }
    return {
      totals: { ...this.totals },
      bucketSeconds: width / 1000,
      buckets: Array.from(buckets, ([at, counts]) => ({ at: iso(at), ...counts })),
    };
  }
}
