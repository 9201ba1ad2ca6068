// The attempts before a job's latest. The latest is in the job's own row, so an event with one attempt writes nothing here.
import { type Database, LIST } from "./database";
import { type AttemptRow, type Job, seqsOf } from "./job";

const KEPT_PER_JOB: number = 100;
const COLUMNS: string = "leases, number, startedAt, endedAt, outcome, statusCode, error, response";

export class Attempts {
  constructor(private readonly db: Database) {}

  /** Copies each job's latest attempt here, before a new attempt takes its place. */
  archive(consumer: number, jobs: Job[]): void {
    for (const { state, seq, leases } of jobs) {
      if (leases === 0) continue;
      this.db.run(
        `INSERT INTO attempts (seq, consumer, ${COLUMNS})
         SELECT seq, consumer, ${COLUMNS} FROM jobs WHERE consumer = ? AND state = ? AND seq = ?`,
        ...[consumer, state, seq],
      );
      if (leases < KEPT_PER_JOB) continue;
      const remove = "DELETE FROM attempts WHERE seq = ? AND consumer = ? AND leases <= ?";
      this.db.run(remove, seq, consumer, leases + 1 - KEPT_PER_JOB);
    }
  }

  restore(consumer: number, seq: number, attempts: AttemptRow[]): void {
    for (const { leases, number, startedAt, endedAt, outcome, statusCode, error, response } of attempts) {
      this.db.run(
        `INSERT OR REPLACE INTO attempts (seq, consumer, ${COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
        ...[seq, consumer, leases, number, startedAt, endedAt, outcome, statusCode, error, response],
      );
    }
  }

  /** Oldest first. */
  of(consumer: number, { seq, leases }: Job): AttemptRow[] {
    if (leases <= 1) return [];
    return this.db.all(`SELECT ${COLUMNS} FROM attempts WHERE seq = ? AND consumer = ? ORDER BY leases`, seq, consumer);
  }

  /** When the job's previous attempt ended, if it failed. An attempt that lost its connection is passed over. */
  previousFailureAt(consumer: number, { seq, leases }: Job): number | undefined {
    if (leases <= 1) return undefined;
    const previous = this.db.one<AttemptRow>(
      "SELECT outcome, endedAt FROM attempts WHERE seq = ? AND consumer = ? AND outcome != 'dropped' ORDER BY leases DESC LIMIT 1",
      seq,
      consumer,
    );
    return previous?.outcome === "failed" || previous?.outcome === "timeout" ? (previous.endedAt as number) : undefined;
  }

  deleteOf(consumer: number, jobs: Job[]): void {
    const retried = seqsOf(jobs.filter(({ leases }) => leases > 1));
    if (retried.length === 0) return;
    this.db.run(`DELETE FROM attempts WHERE seq IN ${LIST} AND consumer = ?`, JSON.stringify(retried), consumer);
  }
}
