// The statements that make a job and take it through its attempts. Only the queue is handed this class.
import { list, type Sql, sql } from "../../runtime/sql";
import type { Clock } from "./clock";
import { type AttemptResult, answerBytesOf, type Job, type NewJob, State, seqsOf, stateIn } from "./job";
import type { JobTable } from "./job-table";
import type { Change, Counted, JobTotals } from "./job-totals";

/** What a failed attempt leaves a job with. */
export interface AfterFailure extends Pick<Job, "state" | "failures" | "drops"> {
  dueAt: number;
}

/** The columns that say how a job's latest attempt ended. */
export function endedWith(result: AttemptResult, at: number | null): Sql {
  const { outcome, statusCode = null, error = null, response = null } = result;
  return sql`holder = NULL, endedAt = ${at}, outcome = ${outcome}, statusCode = ${statusCode}, error = ${error}, response = ${response}`;
}

export class JobWrites {
  constructor(
    private readonly table: JobTable,
    private readonly totals: JobTotals,
    private readonly clock: Clock,
  ) {}

  /** Like `insert`, for a delivery that has just arrived. Its job may be written later in the transaction. */
  insertArrived(consumer: number, job: NewJob, state: State): void {
    if (state !== State.ready || job.orderKey !== null) this.insert(consumer, job, state);
    else {
      this.table.hold(consumer, job);
      this.totals.countRows(1);
    }
  }

  insert(consumer: number, { seq, storedBytes, savedBytes, orderKey, replay }: NewJob, state: State): void {
    this.table.run(sql`
      INSERT INTO jobs (consumer, state, seq, weight, savedBytes, orderKey, replay)
      VALUES (${consumer}, ${state}, ${seq}, ${storedBytes}, ${savedBytes}, ${orderKey}, ${replay})`);
    this.totals.countRows(1);
    this.table.noteState(consumer, state);
  }

  setLeased(consumer: number, jobs: Job[], holder: string, until: number, sentBytes: number | null): void {
    const [startedAt, dueAt] = [this.clock.now, this.clock.toStored(until)];
    const stored = this.table.leaseHeld(consumer, jobs, { startedAt, holder, dueAt, sentBytes });
    const columns = sql`
      leases = leases + 1, number = failures + 1, startedAt = ${startedAt}, holder = ${holder}, dueAt = ${dueAt},
      sentBytes = ${sentBytes}, outcome = 'running', endedAt = NULL, statusCode = NULL, error = NULL, response = NULL`;
    this.update(consumer, stored, { state: State.leased, answerBytes: 0 }, columns);
  }

  /** `dueAt` ends the lease of a leased job, the wait of a waiting one, or the gathering of a group. */
  setDue(consumer: number, jobs: Job[], state: State, dueAt: number): void {
    this.update(consumer, jobs, { state }, sql`dueAt = ${this.clock.toStored(dueAt)}`);
  }

  setReady(consumer: number, jobs: Job[]): void {
    this.update(consumer, jobs, { state: State.ready }, sql`holder = NULL`);
  }

  setDelivered(consumer: number, jobs: Job[], result: AttemptResult): void {
    const change = { state: State.delivered, answerBytes: answerBytesOf(result) };
    this.update(consumer, jobs, change, sql`dueAt = NULL, ${endedWith(result, this.clock.now)}`);
  }

  setAttemptFailed(consumer: number, job: Job, result: AttemptResult, after: AfterFailure): void {
    const { state, failures, drops, dueAt } = after;
    const columns = sql`
      failures = ${failures}, drops = ${drops}, dueAt = ${this.clock.toStored(dueAt)},
      ${endedWith(result, this.clock.now)}`;
    this.update(consumer, [job], { state, failures, answerBytes: answerBytesOf(result) }, columns);
  }

  /** Fails jobs that are not leased, with a new attempt that says why. */
  setFailedUnsent(consumer: number, jobs: Job[], result: AttemptResult): void {
    const { now } = this.clock;
    const columns = sql`leases = leases + 1, number = failures + 1, startedAt = ${now}, ${endedWith(result, now)}`;
    this.update(consumer, jobs, { state: State.failed, answerBytes: answerBytesOf(result) }, columns);
  }

  delete(consumer: number, jobs: Job[]): void {
    this.table.run(sql`DELETE FROM jobs WHERE ${these(consumer, jobs)}`);
    this.totals.countRemoved(consumer, jobs);
  }

  /** The one UPDATE of jobs, so that the totals stay true. It sets the state that `change` has, if any, and `columns`. */
  update(consumer: number, jobs: Counted[], change: Change, columns: Sql): void {
    if (jobs.length === 0) return;
    const { state = null } = change;
    this.table.run(sql`UPDATE jobs SET state = ifnull(${state}, state), ${columns} WHERE ${these(consumer, jobs)}`);
    this.totals.countChange(consumer, jobs, change);
    if (state !== null) this.table.noteState(consumer, state);
  }
}

function these(consumer: number, jobs: Counted[]): Sql {
  const states = [...new Set(jobs.map(({ state }) => state))].sort();
  return sql`consumer = ${consumer} AND ${stateIn(states)} AND seq IN ${list(seqsOf(jobs))}`;
}
