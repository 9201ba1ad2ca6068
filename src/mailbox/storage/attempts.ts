// The attempts before a job's latest. The latest is in the job's own row, so an event with one attempt writes nothing here.
import { list, type Sql, sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { type AttemptRow, answerBytesOf, type Job, ROW_BYTES, seqsOf, stateIn } from "./job";
import { ANSWER_BYTES } from "./schema";

const KEPT_PER_JOB = 100;
const COLUMNS = sql`leases, number, startedAt, endedAt, outcome, statusCode, error, response`;

export class Attempts {
  private readonly totalBytes: Counter<number>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.totalBytes = counters.claim("attemptBytes", 0);
  }

  get bytes(): number {
    return this.totalBytes.get();
  }

  /** Copies each job's latest attempt here, before a new attempt takes its place. It throws rather than overwrite one. */
  archive(consumer: number, jobs: Job[]): void {
    for (const { state, seq, leases, answerBytes } of jobs) {
      if (leases === 0) continue;
      this.db.run(sql`
        INSERT INTO attempts (seq, consumer, ${COLUMNS})
        SELECT seq, consumer, ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${stateIn([state])} AND seq = ${seq}`);
      this.totalBytes.set(this.bytes + ROW_BYTES + answerBytes);
      if (leases < KEPT_PER_JOB) continue;
      this.deleteWhere(sql`seq = ${seq} AND consumer = ${consumer} AND leases <= ${leases + 1 - KEPT_PER_JOB}`);
    }
  }

  /** Removes the rows that would make `archive` throw. Only a damaged import has any. */
  deleteConflicts(consumer: number, jobs: Job[]): void {
    for (const { seq, leases } of jobs) {
      if (leases > 0) this.deleteWhere(sql`seq = ${seq} AND consumer = ${consumer} AND leases >= ${leases}`);
    }
  }

  restore(consumer: number, seq: number, attempts: AttemptRow[]): void {
    for (const attempt of new Map(attempts.map((one) => [one.leases, one])).values()) {
      const { leases, number, startedAt, endedAt, outcome, statusCode, error, response } = attempt;
      this.db.run(sql`
        INSERT OR REPLACE INTO attempts (seq, consumer, ${COLUMNS})
        VALUES (${seq}, ${consumer}, ${leases}, ${number}, ${startedAt}, ${endedAt}, ${outcome}, ${statusCode}, ${error}, ${response})`);
      this.totalBytes.set(this.bytes + ROW_BYTES + answerBytesOf(attempt));
    }
  }

  /** Oldest first. */
  of(consumer: number, { seq, leases }: Job): AttemptRow[] {
    if (leases <= 1) return [];
    return this.db.all(
      sql`SELECT ${COLUMNS} FROM attempts WHERE seq = ${seq} AND consumer = ${consumer} ORDER BY leases`,
    );
  }

  /** When the job's previous attempt ended, if it failed. An attempt that lost its connection is passed over. */
  previousFailureAt(consumer: number, { seq, leases }: Job): number | undefined {
    if (leases <= 1) return undefined;
    const previous = this.db.one<AttemptRow>(sql`
      SELECT outcome, endedAt FROM attempts WHERE seq = ${seq} AND consumer = ${consumer} AND outcome != 'dropped'
      ORDER BY leases DESC LIMIT 1`);
    return previous?.outcome === "failed" || previous?.outcome === "timeout" ? (previous.endedAt as number) : undefined;
  }

  /** Returns how many attempts were removed. */
  deleteOf(consumer: number, jobs: Job[]): number {
    const retried = seqsOf(jobs.filter(({ leases }) => leases > 1));
    return retried.length === 0 ? 0 : this.deleteWhere(sql`seq IN ${list(retried)} AND consumer = ${consumer}`);
  }

  /** Removes attempts of the oldest deliveries. Returns how many. */
  deleteOldest(limit: number): number {
    const key = sql`seq, consumer, leases`;
    const count = this.deleteWhere(sql`(${key}) IN (SELECT ${key} FROM attempts ORDER BY ${key} LIMIT ${limit})`);
    if (count < limit) this.totalBytes.set(0);
    return count;
  }

  private deleteWhere(condition: Sql): number {
    const rows = this.db.all<{ bytes: number }>(
      sql`DELETE FROM attempts WHERE ${condition} RETURNING ${ANSWER_BYTES} AS bytes`,
    );
    this.totalBytes.set(rows.reduce((rest, { bytes }) => rest - ROW_BYTES - bytes, this.bytes));
    return rows.length;
  }
}
