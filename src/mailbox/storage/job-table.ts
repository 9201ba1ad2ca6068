// The jobs table, together with the new jobs of this transaction that have yet to be written to it.
//
// A job that is sent in the commit that makes it is so written once, already leased. Any statement about jobs first writes
// what is held back, so no caller can tell the difference.
import { type Sql, sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { type Job, type NewJob, State, UNTRIED } from "./job";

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

export class JobTable {
  /** Oldest first. */
  private held: Held[] = [];
  /** The consumers that are known to have no ready job in the table. */
  private readonly withoutReady = new Set<number>();
  /** Whether any job has ever been in a batch's states, and whether any has been snoozed. */
  private readonly hasGroups: Counter<boolean>;
  private readonly hasSnoozes: Counter<boolean>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.hasGroups = counters.claim("hasGroups", false);
    this.hasSnoozes = counters.claim("hasSnoozes", false);
  }

  all<T = Job>(query: Sql): T[] {
    this.flush();
    return this.db.all(query);
  }

  run(statement: Sql): void {
    this.flush();
    this.db.run(statement);
  }

  /** Holds back a ready job with no order key, whose delivery is newer than every other. */
  hold(consumer: number, { seq, storedBytes, savedBytes }: NewJob): void {
    this.held.push({ consumer, job: { ...UNTRIED, seq, storedBytes, savedBytes } });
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

  /** `query` reads the oldest ready jobs of a consumer that the table has, up to `limit`. Those held back follow them. */
  oldestReady(consumer: number, limit: number, query: Sql): Job[] {
    const stored = this.withoutReady.has(consumer) ? [] : this.db.all<Job>(query);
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

  /** Leaves out the states that no job has ever had, so that no query spends a lookup on them. */
  inUse(states: readonly State[]): readonly State[] {
    return states.filter((state) => state >= State.ready || this.hasHad(state).get());
  }

  /** A job of this consumer has come into this state. */
  noteState(consumer: number, state: State): void {
    if (state === State.ready) this.withoutReady.delete(consumer);
    else if (state < State.ready) this.hasHad(state).set(true);
  }

  /** Writes the jobs that are held back. */
  flush(): void {
    const { held } = this;
    if (held.length === 0) return;
    this.held = [];
    this.db.onRollback(() => {
      this.held = held;
    });
    for (const alike of Map.groupBy(held, ({ consumer, lease }) => lease ?? consumer).values()) this.insert(alike);
  }

  private hasHad(state: State): Counter<boolean> {
    return state === State.snoozed ? this.hasSnoozes : this.hasGroups;
  }

  /** The jobs have one consumer, and one lease or none. */
  private insert(alike: Held[]): void {
    const [{ consumer, lease }] = alike as [Held];
    const bytesBySeq = `{${alike.map(({ job }) => `"${job.seq}":[${job.storedBytes},${job.savedBytes}]`).join()}}`;
    if (lease)
      this.db.run(sql`
        INSERT INTO jobs (consumer, state, seq, weight, savedBytes, leases, number, outcome, startedAt, holder, dueAt, sentBytes)
        SELECT ${consumer}, ${State.leased}, key, value ->> 0, value ->> 1, 1, 1, 'running',
          ${lease.startedAt}, ${lease.holder}, ${lease.dueAt}, ${lease.sentBytes}
        FROM json_each(${bytesBySeq})`);
    else {
      this.db.run(sql`
        INSERT INTO jobs (consumer, state, seq, weight, savedBytes)
        SELECT ${consumer}, ${State.ready}, key, value ->> 0, value ->> 1 FROM json_each(${bytesBySeq})`);
      this.noteState(consumer, State.ready);
    }
  }
}
