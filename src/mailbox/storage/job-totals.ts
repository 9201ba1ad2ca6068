// How much the jobs table holds, kept as counters.
import type { ConsumerCounter, Counter, Counters } from "./counters";
import { isOpen, isRetrying, type Job, memberSeqsOf, State } from "./job";
import type { Signals } from "./signals";

/** An answer is the error and the response of a job's latest attempt. */
interface Totals {
  rows: number;
  openAnswerBytes: number;
  settledAnswerBytes: number;
}

/** What the totals depend on. */
export type Counted = Pick<Job, "state" | "seq" | "answerBytes" | "failures" | "members">;
/** What a statement makes of its jobs. A field that is left out stays as it was. */
export type Change = Partial<Omit<Counted, "seq">>;

export class JobTotals {
  private readonly totals: Counter<Totals>;
  private readonly retrying: ConsumerCounter<number>;
  private readonly snoozed: ConsumerCounter<number>;

  constructor(
    counters: Counters,
    private readonly signals: Signals,
  ) {
    this.retrying = counters.claimPerConsumer("retrying", 0);
    this.snoozed = counters.claimPerConsumer("snoozed", 0);
    this.totals = counters.claim("jobs", { rows: 0, openAnswerBytes: 0, settledAnswerBytes: 0 });
  }

  get(): Readonly<Totals> {
    return this.totals.get();
  }

  /** How many of the consumer's open jobs have failed an attempt. */
  retryingOf({ key }: { key: number }): number {
    return this.retrying.get(key);
  }

  /** How many of the consumer's jobs are put off, by themselves or with their group. */
  snoozedOf({ key }: { key: number }): number {
    return this.snoozed.get(key);
  }

  countRows(more: number): void {
    this.totals.set({ ...this.get(), rows: this.get().rows + more });
  }

  countChange(consumer: number, jobs: Counted[], change: Change): void {
    for (const job of jobs) {
      const {
        state = job.state,
        failures = job.failures,
        answerBytes = job.answerBytes,
        members = job.members,
      } = change;
      this.countAnswer(job.state, -job.answerBytes);
      this.countAnswer(state, answerBytes);
      const retrying = Number(isRetrying({ state, failures })) - Number(isRetrying(job));
      const snoozed = snoozedBy({ state, members }) - snoozedBy(job);
      if (retrying === 0 && snoozed === 0) continue;
      this.retrying.set(consumer, this.retrying.get(consumer) + retrying);
      this.snoozed.set(consumer, this.snoozed.get(consumer) + snoozed);
      this.signals.changed.emit(job.seq);
    }
  }

  countRemoved(consumer: number, jobs: Counted[]): void {
    this.countChange(consumer, jobs, { state: State.delivered, answerBytes: 0 });
    this.countRows(-jobs.length);
  }

  private countAnswer(state: State, bytes: number): void {
    const kind = isOpen(state) ? "openAnswerBytes" : "settledAnswerBytes";
    if (bytes !== 0) this.totals.set({ ...this.get(), [kind]: this.get()[kind] + bytes });
  }
}

function snoozedBy(job: Pick<Job, "state" | "members">): number {
  return job.state === State.snoozed ? 1 + memberSeqsOf(job).length : 0;
}
