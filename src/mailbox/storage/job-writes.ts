// Writing the jobs table. Only queue/queue.ts is handed this class. Each statement names the state that it expects.
import { type Database, LIST, type SqlValue } from "./database";
import { type AttemptResult, type AttemptRow, type Job, type NewJob, State, seqsOf } from "./job";

const ENDED: string = "holder = NULL, endedAt = ?, outcome = ?, statusCode = ?, error = ?, response = ?";
const NEXT_ATTEMPT: string = "leases = leases + 1, number = failures + 1, startedAt = ?";

/** What a failed attempt leaves a job with. */
export interface AfterFailure extends Pick<Job, "state" | "failures" | "drops"> {
  dueAt: number;
}

export class JobWrites {
  constructor(private readonly db: Database) {}

  insert(consumer: number, job: NewJob, state: State): void {
    this.db.run(
      "INSERT INTO jobs (consumer, state, seq, weight, orderKey, replay) VALUES (?, ?, ?, ?, ?, ?)",
      ...[consumer, state, job.seq, job.storedBytes, job.orderKey, job.replay],
    );
  }

  /** Gives an imported job the progress and the latest attempt that it had. */
  restore(consumer: number, job: Pick<Job, "state" | "seq" | "firstLease" | "failures">, latest: AttemptRow): void {
    const changes = `firstLease = ?, failures = ?, leases = ?, number = ?, startedAt = ?, ${ENDED}`;
    const values = [job.firstLease, job.failures, latest.leases, latest.number, latest.startedAt];
    this.update(consumer, [job], job.state, changes, ...values, ...endedValues(latest, latest.endedAt));
  }

  setLeased(consumer: number, jobs: Job[], holder: string, now: number, until: number): void {
    const running = "outcome = 'running', endedAt = NULL, statusCode = NULL, error = NULL, response = NULL";
    this.update(consumer, jobs, State.leased, `${NEXT_ATTEMPT}, holder = ?, dueAt = ?, ${running}`, now, holder, until);
  }

  setLeaseEnd(consumer: number, jobs: Job[], until: number): void {
    this.update(consumer, jobs, State.leased, "dueAt = ?", until);
  }

  setDelivered(consumer: number, jobs: Job[], result: AttemptResult, now: number): void {
    this.update(consumer, jobs, State.delivered, ENDED, ...endedValues(result, now));
  }

  setAttemptFailed(consumer: number, job: Job, result: AttemptResult, now: number, after: AfterFailure): void {
    const values = [...endedValues(result, now), after.failures, after.drops, after.dueAt];
    this.update(consumer, [job], after.state, `${ENDED}, failures = ?, drops = ?, dueAt = ?`, ...values);
  }

  /** Fails jobs that are not leased, with a new attempt that says why. */
  setFailedUnsent(consumer: number, jobs: Job[], result: AttemptResult, now: number): void {
    this.update(consumer, jobs, State.failed, `${NEXT_ATTEMPT}, ${ENDED}`, now, ...endedValues(result, now));
  }

  setReady(consumer: number, jobs: Job[]): void {
    this.update(consumer, jobs, State.ready, "holder = NULL");
  }

  setReplayNext(consumer: number, job: Job): void {
    this.update(consumer, [job], State.leased, "again = 1");
  }

  setReplayed(consumer: number, job: Job, state: State, orderKey: string | null): void {
    const changes = "replay = 1, again = 0, firstLease = leases + 1, failures = 0, drops = 0, orderKey = ?";
    this.update(consumer, [job], state, changes, orderKey);
  }

  setOrderKey(consumer: number, job: Job, state: State, orderKey: string | null): void {
    this.update(consumer, [job], state, "orderKey = ?", orderKey);
  }

  delete(consumer: number, jobs: Job[]): void {
    for (const [state, seqs] of seqsByState(jobs)) {
      this.db.run(`DELETE FROM jobs WHERE consumer = ? AND state = ? AND seq IN ${LIST}`, consumer, state, seqs);
    }
  }

  private update(consumer: number, jobs: Placed[], to: State, changes: string, ...values: SqlValue[]): void {
    const update = `UPDATE jobs SET state = ${to}, ${changes} WHERE consumer = ? AND state = ? AND seq IN ${LIST}`;
    for (const [from, seqs] of seqsByState(jobs)) this.db.run(update, ...values, consumer, from, seqs);
  }
}

type Placed = Pick<Job, "state" | "seq">;

function seqsByState(jobs: Placed[]): [State, string][] {
  const states = [...new Set(jobs.map(({ state }) => state))];
  return states.map((state) => [state, JSON.stringify(seqsOf(jobs.filter((job) => job.state === state)))]);
}

function endedValues({ outcome, statusCode, error, response }: AttemptResult, at: number | null): SqlValue[] {
  return [at, outcome, statusCode ?? null, error ?? null, response ?? null];
}
