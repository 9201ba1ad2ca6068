// How much is pending and how much has failed, for each consumer and for the whole mailbox.
// The mailbox's own figures count deliveries, and only by their required jobs: those of consumers that are not best-effort.

import type { Activity } from "../storage/activity";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counter, Counters } from "../storage/counters";
import { isOpen, type Job, OPEN, State, seqsOf, waitingSince } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { JobTotals } from "../storage/job-totals";
import type { Signals } from "../storage/signals";
import type { Siblings } from "./siblings";

/** A job before a change. It has no state if it is being made. */
type JobBefore = Pick<Job, "seq" | "storedBytes"> & { state?: State };

interface Dependencies {
  counters: Counters;
  signals: Signals;
  activity: Activity;
  jobs: JobQueries;
  siblings: Siblings;
  jobTotals: JobTotals;
}

export class Backlog {
  private readonly pendingCount: Counter<number>;
  private readonly pendingSize: Counter<number>;
  private readonly failedCount: Counter<number>;
  private readonly requiredCount: Counter<number>;
  private readonly openJobs: ConsumerCounter<number>;
  private readonly failedJobs: ConsumerCounter<number>;
  private readonly missedJobs: ConsumerCounter<number>;

  constructor(private readonly deps: Dependencies) {
    const { counters } = deps;
    this.pendingCount = counters.claim("pending", 0);
    this.pendingSize = counters.claim("pendingBytes", 0);
    this.failedCount = counters.claim("failed", 0);
    this.requiredCount = counters.claim("requiredJobs", 0);
    this.openJobs = counters.claimPerConsumer("pending", 0);
    this.failedJobs = counters.claimPerConsumer("failed", 0);
    this.missedJobs = counters.claimPerConsumer("missed", 0);
  }

  /** The deliveries that have an open, required job. */
  get pending(): number {
    return this.pendingCount.get();
  }

  get pendingBytes(): number {
    return this.pendingSize.get();
  }

  /** The deliveries that have a failed, required job. */
  get failed(): number {
    return this.failedCount.get();
  }

  /** How many open jobs are required. */
  get requiredJobs(): number {
    return this.requiredCount.get();
  }

  pendingOf({ key }: ConsumerRecord): number {
    return this.openJobs.get(key);
  }

  failedOf({ key }: ConsumerRecord): number {
    return this.failedJobs.get(key);
  }

  /** The events that a best-effort consumer lost for lack of room. */
  missedOf({ key }: ConsumerRecord): number {
    return this.missedJobs.get(key);
  }

  addMissed(consumer: ConsumerRecord, count: number): void {
    this.missedJobs.set(consumer.key, this.missedOf(consumer) + count);
  }

  oldestPendingSeq(consumer: ConsumerRecord, from: number = 0): number | undefined {
    const firsts = this.pendingOf(consumer) === 0 ? [] : this.deps.jobs.firstOfEach(consumer.key, OPEN, from);
    return firsts.length > 0 ? Math.min(...seqsOf(firsts)) : undefined;
  }

  /** Since when the consumer's oldest event has waited for it. One that is put off does not wait. */
  waitingSince(consumer: ConsumerRecord): number | undefined {
    const { jobs, jobTotals } = this.deps;
    // A group's member may be snoozed with its leader, so then the leaders stand for them.
    const asleep: State[] = jobTotals.snoozedOf(consumer) > 0 ? [State.snoozed, State.grouped] : [State.snoozed];
    const awake = OPEN.filter((state) => !asleep.includes(state));
    const firsts = this.pendingOf(consumer) === 0 ? [] : jobs.firstOfEach(consumer.key, awake);
    return firsts.length > 0 ? Math.min(...firsts.map(waitingSince)) : undefined;
  }

  /** Counts a new delivery, which has one open job for each of the targets. */
  addArrival({ seq, storedBytes }: JobBefore, targets: { consumer: ConsumerRecord }[]): void {
    for (const { consumer } of targets) this.openJobs.set(consumer.key, this.pendingOf(consumer) + 1);
    const required = targets.filter(({ consumer }) => seq >= this.deps.siblings.requiredFrom(consumer)).length;
    if (required === 0) return;
    this.requiredCount.set(this.requiredJobs + required);
    this.pendingCount.set(this.pending + 1);
    this.pendingSize.set(this.pendingBytes + storedBytes);
  }

  /** Counts jobs as having moved to the state `to`, or as removed. */
  move(consumer: ConsumerRecord, jobs: JobBefore[], to: State | undefined): void {
    const { signals, siblings } = this.deps;
    const from = siblings.requiredFrom(consumer);
    const isRequired = ({ seq }: JobBefore): boolean => seq >= from;

    const openChanged = jobs.filter(({ state }) => isOpen(state) !== isOpen(to));
    const openSign = isOpen(to) ? 1 : -1;
    this.openJobs.set(consumer.key, this.pendingOf(consumer) + openSign * openChanged.length);
    const lastRequired = this.countOpen(consumer, openChanged.filter(isRequired), openSign);

    const failedChanged = jobs.filter(({ state }) => (state === State.failed) !== (to === State.failed));
    const failedSign = to === State.failed ? 1 : -1;
    this.failedJobs.set(consumer.key, this.failedOf(consumer) + failedSign * failedChanged.length);
    const lastFailed = this.countFailed(consumer, failedChanged.filter(isRequired), failedSign);

    for (const { seq } of [...openChanged, ...failedChanged]) signals.changed.emit(seq);
    if (isOpen(to)) return;
    const optional = openChanged.filter((job) => !isRequired(job));
    const lastOfAll = siblings.without("anyOpen", consumer, optional, (other) => this.pendingOf(other));
    for (const { seq } of [...lastRequired, ...lastOfAll, ...(to === State.delivered ? lastFailed : [])])
      signals.released.emit(seq);
  }

  /** Adds or takes away open, required jobs. Only one with no such sibling changes its delivery. Returns those. */
  countOpen(consumer: ConsumerRecord, jobs: JobBefore[], sign: number): JobBefore[] {
    const alone = this.deps.siblings.without("requiredOpen", consumer, jobs, (other) => this.pendingOf(other));
    this.requiredCount.set(this.requiredJobs + sign * jobs.length);
    this.pendingCount.set(this.pending + sign * alone.length);
    this.pendingSize.set(alone.reduce((sum, { storedBytes }) => sum + sign * storedBytes, this.pendingBytes));
    return alone;
  }

  /** The same for failed, required jobs. */
  countFailed(consumer: ConsumerRecord, jobs: JobBefore[], sign: number): JobBefore[] {
    const alone = this.deps.siblings.without("requiredFailed", consumer, jobs, (other) => this.failedOf(other));
    this.failedCount.set(this.failed + sign * alone.length);
    this.deps.activity.countFailedDeliveries(seqsOf(alone), sign);
    return alone;
  }
}
