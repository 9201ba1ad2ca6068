// The published events that have a `deliverAt`. A row stays for as long as its delivery does.
import { limitOf, list, sql } from "../../runtime/sql";
import { type Clock, NEVER } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { seqsOf } from "./job";
import type { Signals } from "./signals";

export class Schedule {
  /** The earliest `deliverAt` that is still held, or NEVER. Unset until an event has had one, so that no row is read. */
  private readonly next: Counter<number | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
    signals: Signals,
  ) {
    this.next = counters.claim<number | undefined>("nextScheduled", undefined);
    signals.removed.listen((rows) => {
      if (this.isUsed) db.run(sql`DELETE FROM schedule WHERE seq IN ${list(seqsOf(rows))}`);
    });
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
    const [first, second] = this.db.all<{ seq: number; deliverAt: number }>(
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

  private get isUsed(): boolean {
    return this.next.get() !== undefined;
  }
}
