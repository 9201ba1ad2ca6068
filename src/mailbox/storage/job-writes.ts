// Writing the jobs table. Only queue/queue.ts and queue/groups.ts are handed this class. Each statement names the state that it expects.
import type { Clock } from "./clock";
import type { ConsumerCounter, Counter, Counters } from "./counters";
import { LIST, type SqlValue } from "./database";
import {
  type AttemptResult,
  type AttemptRow,
  answerBytesOf,
  isOpen,
  isRetrying,
  type Job,
  type JobDetail,
  type NewJob,
  State,
  seqsOf,
} from "./job";
import type { JobQueries } from "./job-queries";
import type { JobTable } from "./job-table";

const ENDED = "holder = NULL, counters = NULL, endedAt = ?, outcome = ?, statusCode = ?, error = ?, response = ?";
const NEXT_ATTEMPT = "leases = leases + 1, number = failures + 1, startedAt = ?";

/** What a failed attempt leaves a job with. */
export interface AfterFailure extends Pick<Job, "state" | "failures" | "drops"> {
  dueAt: number;
}

/** How much the jobs table holds. An answer is the error and the response of a job's latest attempt. */
export interface JobTotals {
  rows: number;
  openAnswerBytes: number;
  settledAnswerBytes: number;
}

type Stored = Pick<Job, "state" | "seq" | "answerBytes" | "failures">;

interface Change {
  to: State;
  set: string;
  values?: SqlValue[];
  /** The size of each job's answer afterwards, if the change replaces it. */
  answerBytes?: number;
  /** Each job's failures afterwards, if the change sets them. */
  failures?: number;
}

export class JobWrites {
  readonly totals: Counter<JobTotals>;
  /** How many of each consumer's jobs are retrying. */
  readonly retrying: ConsumerCounter<number>;

  constructor(
    private readonly table: JobTable,
    counters: Counters,
    private readonly clock: Clock,
    private readonly queries: Pick<JobQueries, "noteState">,
    private readonly onRetryingChanged: (seq: number) => void,
  ) {
    this.retrying = counters.claimPerConsumer("retrying", 0);
    this.totals = counters.claim("jobs", { rows: 0, openAnswerBytes: 0, settledAnswerBytes: 0 });
  }

  /** Like `insert`, for a delivery that has just arrived. Its job may be written later in the transaction. */
  insertArrived(consumer: number, job: NewJob, state: State): void {
    if (state !== State.ready || job.orderKey !== null) this.insert(consumer, job, state);
    else {
      this.table.hold(consumer, job);
      this.countRows(1);
    }
  }

  insert(consumer: number, job: NewJob, state: State): void {
    this.table.run(
      "INSERT INTO jobs (consumer, state, seq, weight, orderKey, replay) VALUES (?, ?, ?, ?, ?, ?)",
      ...[consumer, state, job.seq, job.storedBytes, job.orderKey, job.replay],
    );
    this.countRows(1);
    this.queries.noteState(consumer, state);
  }

  /** Gives a newly imported job the progress and the latest attempt that it had. */
  restore(consumer: number, job: Pick<Job, "state" | "seq" | "firstLease" | "failures">, latest: AttemptRow): void {
    const progress = [job.firstLease, job.failures, latest.leases, latest.number, latest.startedAt];
    const set = "firstLease = ?, failures = ?, leases = ?, number = ?, startedAt = ?";
    const change = { ...ending(job.state, latest, latest.endedAt, set, progress), failures: job.failures };
    this.update(consumer, [{ ...job, answerBytes: 0, failures: 0 }], change);
  }

  setLeased(consumer: number, jobs: Job[], holder: string, until: number, sentBytes: number | null): void {
    const running = "outcome = 'running', endedAt = NULL, statusCode = NULL, error = NULL, response = NULL";
    const set = `${NEXT_ATTEMPT}, holder = ?, dueAt = ?, sentBytes = ?, ${running}`;
    const lease = { startedAt: this.clock.now, holder, dueAt: this.clock.toStored(until), sentBytes };
    const values = [lease.startedAt, holder, lease.dueAt, sentBytes];
    this.update(consumer, this.table.leaseHeld(consumer, jobs, lease), {
      to: State.leased,
      set,
      values,
      answerBytes: 0,
    });
  }

  setLeaseEnd(consumer: number, jobs: Job[], until: number): void {
    this.update(consumer, jobs, { to: State.leased, set: "dueAt = ?", values: [this.clock.toStored(until)] });
  }

  setDelivered(consumer: number, jobs: Job[], result: AttemptResult): void {
    this.update(consumer, jobs, ending(State.delivered, result, this.clock.now, "dueAt = NULL", []));
  }

  setAttemptFailed(consumer: number, job: Job, result: AttemptResult, after: AfterFailure): void {
    const values = [after.failures, after.drops, this.clock.toStored(after.dueAt)];
    const change = ending(after.state, result, this.clock.now, "failures = ?, drops = ?, dueAt = ?", values);
    this.update(consumer, [job], { ...change, failures: after.failures });
  }

  /** Fails jobs that are not leased, with a new attempt that says why. */
  setFailedUnsent(consumer: number, jobs: Job[], result: AttemptResult): void {
    this.update(consumer, jobs, ending(State.failed, result, this.clock.now, NEXT_ATTEMPT, [this.clock.now]));
  }

  setReady(consumer: number, jobs: Job[]): void {
    this.update(consumer, jobs, { to: State.ready, set: "holder = NULL" });
  }

  setWaiting(consumer: number, jobs: Job[], dueAt: number): void {
    this.update(consumer, jobs, { to: State.waiting, set: "dueAt = ?", values: [this.clock.toStored(dueAt)] });
  }

  /** `dueAt` is when to see whether the job's group is ready. */
  setGathering(consumer: number, job: Job, dueAt: number): void {
    this.update(consumer, [job], { to: State.gathering, set: "dueAt = ?", values: [this.clock.toStored(dueAt)] });
  }

  /** A member has no order key of its own, so that only its leader stands in the queue. */
  setGrouped(consumer: number, leader: Job, members: Job[]): void {
    const { seq, failures } = leader;
    const set = "leader = ?, failures = ?, orderKey = NULL";
    this.update(consumer, members, { to: State.grouped, set, values: [seq, failures], failures });
    this.setMembers(consumer, leader, JSON.stringify(seqsOf(members)));
  }

  setMembers(consumer: number, leader: Job, members: string | null): void {
    this.update(consumer, [leader], { to: leader.state, set: "members = ?", values: [members] });
  }

  setUngrouped(consumer: number, members: Job[], to: State, orderKey: string | null): void {
    this.update(consumer, members, {
      to,
      set: "leader = NULL, failures = 0, orderKey = ?",
      values: [orderKey],
      failures: 0,
    });
  }

  /** Only whether members have failures matters: their leader keeps the count. */
  setRetrying(consumer: number, members: Job[], isRetrying: boolean): void {
    const failures = Number(isRetrying);
    this.update(consumer, members, { to: State.grouped, set: "failures = ?", values: [failures], failures });
  }

  /** Settles a group's members, with the last of the `count` attempts that their leader had. */
  setSettledWith(consumer: number, members: Job[], leader: JobDetail, count: number): void {
    const set = "leases = leases + ?, number = ?, startedAt = ?";
    this.update(
      consumer,
      members,
      ending(leader.state, leader, leader.endedAt, set, [count, leader.number, leader.startedAt]),
    );
  }

  setReplayNext(consumer: number, job: Job): void {
    this.update(consumer, [job], { to: job.state, set: "again = 1" });
  }

  setReplayed(consumer: number, job: Job, state: State, orderKey: string | null): void {
    const set = "replay = 1, again = 0, firstLease = leases + 1, failures = 0, drops = 0, orderKey = ?";
    // A group stays together for as long as it is open.
    const alone = isOpen(job.state) ? "" : ", members = NULL, leader = NULL";
    this.update(consumer, [job], { to: state, set: set + alone, values: [orderKey], failures: 0 });
  }

  setOrderKey(consumer: number, job: Job, state: State, orderKey: string | null): void {
    this.update(consumer, [job], { to: state, set: "orderKey = ?", values: [orderKey] });
  }

  clearAnswer(consumer: number, job: Job): void {
    this.update(consumer, [job], { to: job.state, set: "error = NULL, response = NULL", answerBytes: 0 });
  }

  /** The jobs' attempts so far are history, and not those of a group that one of them may come to lead. */
  setFirstLeaseNext(consumer: number, jobs: Job[]): void {
    this.update(consumer, jobs, { to: State.grouped, set: "firstLease = leases + 1" });
  }

  replaceAnswer(consumer: number, job: Job, result: AttemptResult): void {
    const values = [result.error ?? null, result.response ?? null];
    const answerBytes = answerBytesOf(result);
    this.update(consumer, [job], { to: job.state, set: "error = ?, response = ?", values, answerBytes });
  }

  delete(consumer: number, jobs: Job[]): void {
    if (jobs.length === 0) return;
    for (const [state, seqs] of seqsByState(jobs)) {
      this.table.run(`DELETE FROM jobs WHERE ${inState(state)}`, consumer, seqs);
    }
    this.countAnswers(jobs, State.delivered, 0);
    this.countRetrying(consumer, jobs, State.delivered, 0);
    this.countRows(-jobs.length);
  }

  private countRows(more: number): void {
    this.totals.set({ ...this.totals.get(), rows: this.totals.get().rows + more });
  }

  private update(consumer: number, jobs: Stored[], { to, set, values = [], answerBytes, failures }: Change): void {
    if (jobs.length === 0) return;
    for (const [from, seqs] of seqsByState(jobs))
      this.table.run(`UPDATE jobs SET state = ${to}, ${set} WHERE ${inState(from)}`, ...values, consumer, seqs);
    this.countAnswers(jobs, to, answerBytes);
    this.countRetrying(consumer, jobs, to, failures);
    this.queries.noteState(consumer, to);
  }

  private countRetrying(consumer: number, jobs: Stored[], to: State, failures: number | undefined): void {
    for (const job of jobs) {
      const willRetry = isRetrying({ state: to, failures: failures ?? job.failures });
      if (willRetry === isRetrying(job)) continue;
      this.retrying.set(consumer, this.retrying.get(consumer) + (willRetry ? 1 : -1));
      this.onRetryingChanged(job.seq);
    }
  }

  private countAnswers(jobs: Stored[], to: State, answerBytes: number | undefined): void {
    if (!answerBytes && jobs.every((job) => job.answerBytes === 0)) return;
    const totals = { ...this.totals.get() };
    for (const job of jobs) {
      totals[isOpen(job.state) ? "openAnswerBytes" : "settledAnswerBytes"] -= job.answerBytes;
      totals[isOpen(to) ? "openAnswerBytes" : "settledAnswerBytes"] += answerBytes ?? job.answerBytes;
    }
    this.totals.set(totals);
  }
}

/** A change that also stores how the job's latest attempt ended. */
function ending(to: State, result: AttemptResult, at: number | null, set: string, values: SqlValue[]): Change {
  const { outcome, statusCode = null, error = null, response = null } = result;
  const ended = [at, outcome, statusCode, error, response];
  return { to, set: `${set}, ${ENDED}`, values: [...values, ...ended], answerBytes: answerBytesOf(result) };
}

/** The state is spelt out. Bound, it would make SQLite plan the statement at each run, because the partial indexes name states. */
function inState(state: State): string {
  return `consumer = ? AND state = ${state} AND seq IN ${LIST}`;
}

function seqsByState(jobs: Stored[]): [State, string][] {
  const states = [...new Set(jobs.map(({ state }) => state))];
  return states.map((state) => [state, JSON.stringify(seqsOf(jobs.filter((job) => job.state === state)))]);
}
