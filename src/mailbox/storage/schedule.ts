// The published events that have a `deliverAt`. A row stays for as long as its delivery does.
import { limitOf, list, sql } from "../../runtime/sql";
import { type Clock, NEVER } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { seqsOf } from "./job";
import type { Signals } from "./signals";

/** A scheduled event is held until its `deliverAt`, and then released. Releases go in the order of these two fields. */
export interface Release {
  deliverAt: number;
  seq: number;
}

/** How far a poll has read: all before the seq `from`, except the scheduled events that come after `released`. */
export interface Place {
  from: number;
  released: Release;
}

const BEFORE_ANY: Release = { deliverAt: 0, seq: 0 };

export function isAfter(one: Release, other: Release): boolean {
  return one.deliverAt === other.deliverAt ? one.seq > other.seq : one.deliverAt > other.deliverAt;
}

export function laterOf(one: Release, other: Release): Release {
  return isAfter(one, other) ? one : other;
}

export class Schedule {
  /** The earliest `deliverAt` that is still held, or NEVER. Unset until an event has had one, so that no row is read. */
  private readonly next: Counter<number | undefined>;
  private readonly newestGap: Counter<Release | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
    signals: Signals,
  ) {
    this.next = counters.claim<number | undefined>("nextScheduled", undefined);
    this.newestGap = counters.claim<Release | undefined>("scheduleWholeAfter", undefined);
    signals.removed.listen((rows) => {
      if (this.isUsed) this.delete(seqsOf(rows));
    });
  }

  get isUsed(): boolean {
    return this.next.get() !== undefined;
  }

  /** No delivery that was released after this has been removed. */
  get wholeAfter(): Release {
    return this.newestGap.get() ?? BEFORE_ANY;
  }

  get nextAt(): number {
    return this.next.get() ?? NEVER;
  }

  add(seq: number, deliverAt: number, isHeld: boolean): void {
    this.db.run(sql`INSERT INTO schedule (seq, deliverAt, isHeld) VALUES (${seq}, ${deliverAt}, ${Number(isHeld)})`);
    this.next.set(Math.min(this.nextAt, isHeld ? deliverAt : NEVER));
  }

  of(seq: number): { deliverAt: number; isHeld: number } | undefined {
    return this.isUsed ? this.db.one(sql`SELECT deliverAt, isHeld FROM schedule WHERE seq = ${seq}`) : undefined;
  }

  /** Those of the deliveries whose time has yet to come. */
  held(seqs: number[]): Set<number> {
    if (this.nextAt === NEVER) return new Set();
    return new Set(seqsOf(this.db.all(sql`SELECT seq FROM schedule WHERE seq IN ${list(seqs)} AND isHeld`)));
  }

  /** Ends the hold on the next delivery whose time has come, and returns its seq. */
  releaseNext(): number | undefined {
    const [first, second] = this.db.all<Release>(
      sql`SELECT seq, deliverAt FROM schedule WHERE isHeld = 1 ORDER BY deliverAt, seq LIMIT 2`,
    );
    const isDue = first !== undefined && first.deliverAt <= this.clock.now;
    this.next.set((isDue ? second : first)?.deliverAt ?? NEVER);
    if (!isDue) return undefined;
    this.db.run(sql`UPDATE schedule SET isHeld = 0 WHERE seq = ${first.seq}`);
    return first.seq;
  }

  /** The deliveries between these seqs, both left out, whose hold ended at `time` or later. Oldest first. */
  releasedSince(time: number, after: number, before: number, limit: number): number[] {
    if (!this.isUsed) return [];
    const query = sql`
      SELECT seq FROM schedule INDEXED BY scheduleByTime
      WHERE isHeld = 0 AND deliverAt >= ${time} AND seq > ${after} AND seq < ${before} ORDER BY seq ${limitOf(limit)}`;
    return seqsOf(this.db.all(query));
  }

  releaseAfter({ deliverAt, seq }: Release): Release | undefined {
    if (!this.isUsed) return undefined;
    return this.db.one(sql`
      SELECT deliverAt, seq FROM schedule WHERE isHeld = 0 AND deliverAt = ${deliverAt} AND seq > ${seq}
      UNION ALL
      SELECT deliverAt, seq FROM schedule WHERE isHeld = 0 AND deliverAt > ${deliverAt}
      ORDER BY deliverAt, seq LIMIT 1`);
  }

  /** Whether the delivery is scheduled, and its release comes after `last`. */
  comesAfter(seq: number, last: Release): boolean {
    const scheduled = this.of(seq);
    return scheduled !== undefined && isAfter({ deliverAt: scheduled.deliverAt, seq }, last);
  }

  /** The lowest seq for which `comesAfter` holds. */
  oldestComingAfter(last: Release): number | undefined {
    if (!this.isUsed) return undefined;
    const query = sql`
      SELECT min(seq) AS seq FROM schedule INDEXED BY scheduleByTime
      WHERE isHeld IN (0, 1) AND deliverAt >= ${last.deliverAt} AND (deliverAt, seq) > (${last.deliverAt}, ${last.seq})`;
    return this.db.one<{ seq: number | null }>(query)?.seq ?? undefined;
  }

  lastRelease(): Release {
    const query = sql`SELECT deliverAt, seq FROM schedule WHERE isHeld = 0 ORDER BY deliverAt DESC, seq DESC LIMIT 1`;
    return laterOf((this.isUsed && this.db.one<Release>(query)) || BEFORE_ANY, this.wholeAfter);
  }

  private delete(seqs: number[]): void {
    const query = sql`DELETE FROM schedule WHERE seq IN ${list(seqs)} RETURNING deliverAt, seq, isHeld`;
    for (const { isHeld, ...release } of this.db.all<Release & { isHeld: number }>(query))
      if (!isHeld) this.newestGap.set(laterOf(release, this.wholeAfter));
  }
}
