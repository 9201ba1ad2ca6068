// The jobs table, together with the new jobs of this transaction that have yet to be written to it.
//
// A job that is sent in the commit that makes it is so written once, already leased. Any statement about jobs first writes
// what is held back, so no caller can tell the difference.
import type { Database, SqlValue } from "./database";
import { type Job, type NewJob, State } from "./job";

/** The columns that a job's first lease sets. `dueAt` is a stored time. */
export interface FirstLease {
  holder: string;
  startedAt: number;
  dueAt: number;
  sentBytes: number | null;
}

interface Held {
  consumer: number;
  job: Job;
  lease?: FirstLease;
}

const INSERT = `INSERT INTO jobs (seq, weight, consumer, state, leases, number, outcome, startedAt, holder, dueAt, sentBytes, counters)
  SELECT key, value, ?, ?, ?, ?, ?, ?, ?, ?, ?, ? FROM json_each(?)`;

export class JobTable {
  /** Oldest first. */
  private held: Held[] = [];
  /** The consumers that are known to have no ready job in the table. */
  private readonly withoutReady = new Set<number>();

  constructor(private readonly db: Database) {}

  all<T>(query: string, ...values: SqlValue[]): T[] {
    this.flush();
    return this.db.all(query, ...values);
  }

  one<T>(query: string, ...values: SqlValue[]): T | undefined {
    return this.all<T>(query, ...values)[0];
  }

  run(query: string, ...values: SqlValue[]): void {
    this.flush();
    this.db.run(query, ...values);
  }

  /** Holds back a ready job with no order key, whose delivery is newer than every other. */
  hold(consumer: number, { seq, storedBytes }: NewJob): void {
    const job: Job = {
      ...{ state: State.ready, seq, storedBytes, orderKey: null, leases: 0, firstLease: 1, failures: 0, drops: 0 },
      ...{
        replay: 0,
        replayNext: 0,
        holder: null,
        startedAt: null,
        answerBytes: 0,
        members: null,
        leader: null,
        sentBytes: null,
      },
    };
    this.held.push({ consumer, job });
    this.db.onRollback(() => this.held.pop());
    this.db.beforeCommit("new jobs", () => this.flush());
  }

  /** Leases those of the jobs that are held back, and returns the others. */
  leaseHeld(consumer: number, jobs: Job[], lease: FirstLease): Job[] {
    if (this.held.length === 0) return jobs;
    const others = new Map(jobs.map((job) => [job.seq, job]));
    const own = this.held.filter((one) => one.consumer === consumer && others.delete(one.job.seq));
    for (const one of own) one.lease = lease;
    this.db.onRollback(() => {
      for (const one of own) one.lease = undefined;
    });
    return [...others.values()];
  }

  /** `query` reads the oldest ready jobs of a consumer that the table has, up to a limit. Those held back follow them. */
  oldestReady(consumer: number, limit: number, query: string): Job[] {
    const stored = this.withoutReady.has(consumer) ? [] : this.db.all<Job>(query, consumer, limit);
    if (stored.length === 0 && limit > 0 && !this.withoutReady.has(consumer)) {
      this.withoutReady.add(consumer);
      this.db.onRollback(() => this.withoutReady.delete(consumer));
    }
    const held = this.held.filter((one) => one.consumer === consumer && !one.lease).map(({ job }) => job);
    return held.length === 0 ? stored : [...stored, ...held].slice(0, limit);
  }

  /** False if `oldestReady` would surely find nothing. It reads no row. */
  mayHaveReady(consumer: number): boolean {
    return !this.withoutReady.has(consumer) || this.held.some((one) => one.consumer === consumer && !one.lease);
  }

  noteReady(consumer: number): void {
    this.withoutReady.delete(consumer);
  }

  /** Writes all but the newest leased job, which is left for `carry`. */
  flushBeforeCounters(): void {
    this.flush(this.held.findLast(({ lease }) => lease));
  }

  /**
   * Writes the one leased job that is left with the counters in its row, which saves them a row of their own.
   * Returns false if there is none. counters.ts says how they are found again.
   */
  carry(counters: string): boolean {
    const [carrier, other] = this.held;
    if (!carrier?.lease || other) return false;
    this.replaceHeld([]);
    this.db.runUncounted(INSERT, ...valuesOf([carrier], counters));
    return true;
  }

  private flush(kept?: Held): void {
    if (this.held.length === (kept ? 1 : 0)) return;
    const written = this.held.filter((one) => one !== kept);
    this.replaceHeld(kept ? [kept] : []);
    for (const alike of Map.groupBy(written, ({ consumer, lease }) => lease ?? consumer).values()) {
      const [{ consumer, lease }] = alike as [Held];
      this.db.run(INSERT, ...valuesOf(alike, null));
      if (!lease) this.noteReady(consumer);
    }
  }

  private replaceHeld(held: Held[]): void {
    const before = this.held;
    this.held = held;
    this.db.onRollback(() => {
      this.held = before;
    });
  }
}

/** The jobs have one consumer, and one lease or none. */
function valuesOf(alike: Held[], counters: string | null): SqlValue[] {
  const [{ consumer, lease }] = alike as [Held];
  const progress = lease
    ? [State.leased, 1, 1, "running", lease.startedAt, lease.holder, lease.dueAt, lease.sentBytes]
    : [State.ready, 0, null, null, null, null, null, null];
  return [consumer, ...progress, counters, `{${alike.map(({ job }) => `"${job.seq}":${job.storedBytes}`).join()}}`];
}
