// How much is pending and how much has failed, for each consumer and for the whole mailbox.
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counter, Counters } from "../storage/counters";
import { isOpen, type Job, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";

/** A job before a change. It has no state if it is being made. */
type JobBefore = Pick<Job, "seq" | "storedBytes"> & { state?: State };

export interface BacklogListener {
  /** The delivery's status may have changed. */
  changed(seq: number): void;
  /** No job keeps the delivery open, so retention and eviction may take it. */
  released(seq: number): void;
}

interface Dependencies {
  counters: Counters;
  consumers: Consumers;
  jobs: JobQueries;
  listener: BacklogListener;
}

export class Backlog {
  private readonly pendingCount: Counter<number>;
  private readonly pendingSize: Counter<number>;
  private readonly failedCount: Counter<number>;
  private readonly openJobs: ConsumerCounter<number>;

  constructor(private readonly deps: Dependencies) {
    this.pendingCount = deps.counters.claim("pending", 0);
    this.pendingSize = deps.counters.claim("pendingBytes", 0);
    this.failedCount = deps.counters.claim("failed", 0);
    this.openJobs = deps.counters.claimPerConsumer("pending", 0);
  }

  /** The deliveries that some consumer has yet to settle. */
  get pending(): number {
    return this.pendingCount.get();
  }

  get pendingBytes(): number {
    return this.pendingSize.get();
  }

  /** The deliveries that failed for some consumer. */
  get failed(): number {
    return this.failedCount.get();
  }

  pendingOf({ key }: ConsumerRecord): number {
    return this.openJobs.get(key);
  }

  oldestPendingSeq(consumer: ConsumerRecord, from: number = 0): number | undefined {
    return this.pendingOf(consumer) === 0 ? undefined : this.deps.jobs.oldestOpenSeq(consumer.key, from);
  }

  /** Counts a new delivery, which has one open job for each of `consumers`. */
  addArrival(delivery: JobBefore, consumers: ConsumerRecord[]): void {
    for (const consumer of consumers) this.openJobs.set(consumer.key, this.pendingOf(consumer) + 1);
    if (consumers.length > 0) this.addPending(delivery, 1);
  }

  /** Counts jobs as having moved to the state `to`, or as removed. */
  move(consumer: ConsumerRecord, jobs: JobBefore[], to: State | undefined): void {
    const { consumers, listener } = this.deps;
    const moved = jobs.filter(({ state }) => !(isOpen(state) && isOpen(to)));
    const others = consumers.all().filter(({ key }) => key !== consumer.key);
    const states = this.deps.jobs.statesOf(seqsOf(moved), others);
    for (const job of moved) {
      const siblings = [...(states.get(job.seq)?.values() ?? [])];
      const opened = Number(isOpen(to)) - Number(isOpen(job.state));
      this.openJobs.set(consumer.key, this.pendingOf(consumer) + opened);
      if (!siblings.some(isOpen)) {
        this.addPending(job, opened);
        if (opened <= 0) listener.released(job.seq);
      }
      if (!siblings.includes(State.failed)) {
        this.failedCount.set(this.failed + Number(to === State.failed) - Number(job.state === State.failed));
      }
      listener.changed(job.seq);
    }
  }

  private addPending({ storedBytes }: JobBefore, count: number): void {
    this.pendingCount.set(this.pending + count);
    this.pendingSize.set(this.pendingBytes + count * storedBytes);
  }
}
