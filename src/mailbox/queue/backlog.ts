// How much is pending and how much has failed, for each consumer and for the whole mailbox.
// The mailbox's own figures count deliveries, and only by their required jobs: those of consumers that are not best-effort.
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counter, Counters } from "../storage/counters";
import { isOpen, type Job, OPEN, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";

/** A job before a change. It has no state if it is being made. */
type JobBefore = Pick<Job, "seq" | "storedBytes"> & { state?: State };

/** Which of a delivery's other jobs a change of one job depends on. */
type SiblingKind = "requiredOpen" | "requiredFailed" | "anyOpen";

export interface BacklogListener {
  /** The delivery's status may have changed. */
  changed(seq: number): void;
  /** No job may be keeping the delivery open any more, so retention and eviction should look at it. */
  released(seq: number): void;
  /** These deliveries have got the status failed, or with a `sign` of -1 have lost it. */
  failed(seqs: number[], sign: number): void;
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
  private readonly requiredCount: Counter<number>;
  private readonly openJobs: ConsumerCounter<number>;
  private readonly failedJobs: ConsumerCounter<number>;
  private readonly missedJobs: ConsumerCounter<number>;
  /** Set while a change of `bestEffort` is being applied to a consumer's jobs. See `requiredFrom`. */
  private readonly recountCursors: ConsumerCounter<number | undefined>;
  /** For each consumer and kind, the consumer that last had such a sibling. It most likely has the next one too. */
  private readonly likelySiblings = new Map<string, number>();

  constructor(private readonly deps: Dependencies) {
    const { counters } = deps;
    this.pendingCount = counters.claim("pending", 0);
    this.pendingSize = counters.claim("pendingBytes", 0);
    this.failedCount = counters.claim("failed", 0);
    this.requiredCount = counters.claim("requiredJobs", 0);
    this.openJobs = counters.claimPerConsumer("pending", 0);
    this.failedJobs = counters.claimPerConsumer("failed", 0);
    this.missedJobs = counters.claimPerConsumer("missed", 0);
    this.recountCursors = counters.claimPerConsumer<number | undefined>("requiredFrom", undefined);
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
    return this.pendingOf(consumer) === 0 ? undefined : this.deps.jobs.oldestOpenSeq(consumer.key, from);
  }

  /** The consumer's jobs from this seq on are required: all of them, none, or some while `bestEffort` is changing. */
  requiredFrom({ key, bestEffort }: ConsumerRecord): number {
    return this.recountCursors.get(key) ?? (bestEffort ? NEVER : 0);
  }

  isRecounting({ key }: ConsumerRecord): boolean {
    return this.recountCursors.get(key) !== undefined;
  }

  /** Moves `requiredFrom`, or with undefined ends the change. `passed` are the open and failed jobs that it moves over. */
  setRequiredFrom(consumer: ConsumerRecord, seq: number | undefined, passed: Job[]): void {
    this.recountCursors.set(consumer.key, seq);
    const sign = consumer.bestEffort ? -1 : 1;
    this.countRequired(
      consumer,
      passed.filter(({ state }) => isOpen(state)),
      sign,
      "requiredOpen",
    );
    this.countRequired(
      consumer,
      passed.filter(({ state }) => !isOpen(state)),
      sign,
      "requiredFailed",
    );
    for (const job of passed) {
      this.deps.listener.changed(job.seq);
      if (job.state === State.failed || consumer.standby) this.deps.listener.released(job.seq);
    }
  }

  /** Counts a new delivery, which has one open job for each of `consumers`. */
  addArrival({ seq, storedBytes }: JobBefore, consumers: ConsumerRecord[]): void {
    for (const consumer of consumers) this.openJobs.set(consumer.key, this.pendingOf(consumer) + 1);
    const required = consumers.filter((consumer) => seq >= this.requiredFrom(consumer)).length;
    if (required === 0) return;
    this.requiredCount.set(this.requiredJobs + required);
    this.pendingCount.set(this.pending + 1);
    this.pendingSize.set(this.pendingBytes + storedBytes);
  }

  /** Counts jobs as having moved to the state `to`, or as removed. */
  move(consumer: ConsumerRecord, jobs: JobBefore[], to: State | undefined): void {
    const { listener } = this.deps;
    const from = this.requiredFrom(consumer);
    const isRequired = ({ seq }: JobBefore): boolean => seq >= from;

    const openChanged = jobs.filter(({ state }) => isOpen(state) !== isOpen(to));
    const openSign = isOpen(to) ? 1 : -1;
    this.openJobs.set(consumer.key, this.pendingOf(consumer) + openSign * openChanged.length);
    const lastRequired = this.countRequired(consumer, openChanged.filter(isRequired), openSign, "requiredOpen");

    const failedChanged = jobs.filter(({ state }) => (state === State.failed) !== (to === State.failed));
    const failedSign = to === State.failed ? 1 : -1;
    this.failedJobs.set(consumer.key, this.failedOf(consumer) + failedSign * failedChanged.length);
    const lastFailed = this.countRequired(consumer, failedChanged.filter(isRequired), failedSign, "requiredFailed");

    for (const { seq } of [...openChanged, ...failedChanged]) listener.changed(seq);
    if (isOpen(to)) return;
    const lastOfAll = this.withoutSibling(
      consumer,
      openChanged.filter((job) => !isRequired(job)),
      "anyOpen",
    );
    for (const { seq } of [...lastRequired, ...lastOfAll, ...(to === State.delivered ? lastFailed : [])])
      listener.released(seq);
  }

  /** Adds or takes away required jobs. Only one with no sibling of its kind changes its delivery. Returns those. */
  private countRequired(consumer: ConsumerRecord, jobs: JobBefore[], sign: number, kind: SiblingKind): JobBefore[] {
    if (jobs.length === 0) return jobs;
    const alone = this.withoutSibling(consumer, jobs, kind);
    if (kind === "requiredFailed") {
      this.failedCount.set(this.failed + sign * alone.length);
      this.deps.listener.failed(seqsOf(alone), sign);
    } else {
      this.requiredCount.set(this.requiredJobs + sign * jobs.length);
      this.pendingCount.set(this.pending + sign * alone.length);
      this.pendingSize.set(alone.reduce((sum, { storedBytes }) => sum + sign * storedBytes, this.pendingBytes));
    }
    return alone;
  }

  /**
   * The jobs whose delivery has no job of this kind for another consumer. One sibling settles the question, so the
   * likeliest consumers are asked first, and the cost per job does not grow with the number of consumers.
   */
  private withoutSibling(consumer: ConsumerRecord, all: JobBefore[], kind: SiblingKind): JobBefore[] {
    const { consumers, jobs } = this.deps;
    if (all.length === 0 || consumers.all().length === 1) return all;
    const countOf = (other: ConsumerRecord): number =>
      kind === "requiredFailed" ? this.failedOf(other) : this.pendingOf(other);
    const fromOf = (other: ConsumerRecord): number => (kind === "anyOpen" ? 0 : this.requiredFrom(other));
    const mayHaveOne = (other: ConsumerRecord): boolean =>
      other.key !== consumer.key && countOf(other) > 0 && fromOf(other) !== NEVER;

    let rest = all;
    const ask = (others: ConsumerRecord[], from: number): void => {
      const seqs = seqsOf(rest).filter((seq) => seq >= from);
      const found = jobs.firstConsumerWith(seqs, others, kind === "requiredFailed" ? [State.failed] : OPEN);
      const latest = [...found.values()].at(-1);
      if (latest !== undefined) this.likelySiblings.set(`${consumer.key} ${kind}`, latest);
      rest = rest.filter(({ seq }) => !found.has(seq));
    };

    const likely = consumers.get(this.likelySiblings.get(`${consumer.key} ${kind}`) ?? 0);
    if (likely && mayHaveOne(likely)) ask([likely], fromOf(likely));
    if (rest.length === 0) return rest;
    const others = consumers.all().filter((other) => other !== likely && mayHaveOne(other));
    ask(
      others.filter((other) => fromOf(other) === 0).sort((a, b) => countOf(b) - countOf(a)),
      0,
    );
    for (const other of others) if (fromOf(other) > 0) ask([other], fromOf(other));
    return rest;
  }
}
