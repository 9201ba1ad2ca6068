// The one state machine behind sockets, pulls and endpoints. Beside it, ordering.ts blocks and unblocks jobs, groups.ts has the two
// further states of a consumer with a `batch`, snoozes.ts has the state of a job that is put off, and edits.ts has
// what an owner or a task does to a job from outside.
//
//   blocked ──▶ ready ──▶ leased ──▶ delivered        blocked: an earlier job with its order key is open
//                 ▲         │ └────▶ failed           waiting: until its next attempt is due
//                 └ waiting ┘                         a replay starts a job again from any state

import type { Attempts } from "../storage/attempts";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { type AttemptResult, answerBytesOf, isOpen, type Job, type OfDelivery, State } from "../storage/job";
import type { JobEdits } from "../storage/job-edits";
import type { JobQueries } from "../storage/job-queries";
import type { JobWrites } from "../storage/job-writes";
import type { Signals } from "../storage/signals";
import type { Backlog } from "./backlog";
import type { Groups } from "./groups";
import type { Health } from "./health";
import type { Holders } from "./holders";
import type { Ordering } from "./ordering";
import type { Outcomes } from "./outcomes";
import type { Replies } from "./replies";
import { type Failure, type NextStep, nextStep, policyOf } from "./retry";
import type { Target } from "./routing";
import type { Timers } from "./timers";

interface Dependencies {
  clock: Clock;
  signals: Signals;
  jobs: JobQueries;
  writes: JobWrites;
  jobEdits: JobEdits;
  attempts: Attempts;
  backlog: Backlog;
  groups: Groups;
  health: Health;
  holders: Holders;
  ordering: Ordering;
  outcomes: Outcomes;
  replies: Replies;
  timers: Timers;
}

export class Queue {
  constructor(private readonly deps: Dependencies) {}

  /** The jobs that may be leased now, oldest first. */
  ready(consumer: ConsumerRecord, limit: number): Job[] {
    const { jobs, replies } = this.deps;
    const oldest = this.mayHaveReady(consumer) ? jobs.oldestReady(consumer.key, limit) : [];
    return replies.withAwaitedFirst(consumer, oldest, limit);
  }

  /** False if `ready` would surely find nothing. It reads no row. */
  mayHaveReady(consumer: ConsumerRecord): boolean {
    const { jobs, backlog, holders, ordering } = this.deps;
    if (!consumer.enabled || ordering.isChanging(consumer) || !jobs.mayHaveReady(consumer.key)) return false;
    return backlog.pendingOf(consumer) > holders.leasedCount(consumer);
  }

  /** Makes the jobs of a delivery that has just arrived. */
  enqueue(delivery: OfDelivery, targets: Target[]): void {
    const { writes, backlog, ordering, timers } = this.deps;
    const { seq, storedBytes, savedBytes } = delivery;
    for (const target of targets) {
      const { consumer } = target;
      // What was planned for jobs that have all settled since would only cause a needless look.
      if (backlog.pendingOf(consumer) === 0) timers.clear(consumer);
      const { orderKey, state } = ordering.placeOf(consumer, seq, target.orderKey);
      writes.insertArrived(consumer.key, { seq, storedBytes, savedBytes, orderKey, replay: 0 }, state);
      timers.watchAge(consumer, seq);
    }
    backlog.addArrival(delivery, targets);
    for (const target of targets) this.afterPlacing(target, delivery.seq);
  }

  /** ready → leased. Starts an attempt at each job, and returns the jobs as they are now. */
  lease(consumer: ConsumerRecord, jobs: Job[], holder: string, forMs: number, sentBytes: number | null = null): Job[] {
    if (jobs.length === 0) return [];
    const { clock, attempts, writes, holders, timers } = this.deps;
    const { now } = clock;
    attempts.archive(consumer.key, jobs);
    writes.setLeased(consumer.key, jobs, holder, now + forMs, sentBytes);
    const started = { state: State.leased, holder, startedAt: now, answerBytes: 0, sentBytes };
    const leased = jobs.map((job) => ({ ...job, ...started, leases: job.leases + 1 }));
    holders.add(consumer, holder, leased);
    timers.checkBy(consumer, now + forMs);
    return leased;
  }

  /** leased → leased, with a new deadline. */
  extendLeases(consumer: ConsumerRecord, jobs: Job[]): void {
    if (jobs.length === 0) return;
    const { clock, writes, timers } = this.deps;
    const until = clock.now + policyOf(consumer).timeoutMs;
    writes.setDue(consumer.key, jobs, State.leased, until);
    timers.checkBy(consumer, until);
  }

  /** leased → delivered. A late ack also brings a job here from any other state. */
  complete(consumer: ConsumerRecord, jobs: Job[], result: AttemptResult): void {
    if (jobs.length === 0) return;
    const { writes, outcomes, health, timers } = this.deps;
    if (health.holdsRetries(consumer)) timers.checkBy(consumer, 0);
    writes.setDelivered(consumer.key, jobs, result);
    this.count(consumer, jobs, State.delivered);
    outcomes.attemptsEnded(consumer, jobs, result);
    outcomes.delivered(jobs);
    for (const job of jobs) this.afterSettling(consumer, ended(job, State.delivered, result));
  }

  /** leased → ready, waiting or failed, as the consumer's policy says. */
  failAttempt(consumer: ConsumerRecord, job: Job, failure: Failure): NextStep {
    const { clock, writes, groups, outcomes, health, timers, signals } = this.deps;
    const final = failure.final || timers.isTooOld(consumer, job);
    const next = nextStep(policyOf(consumer), job, { ...failure, final }, Math.random());
    const dueAt = clock.now + (next.delayMs ?? 0);
    const state = next.delayMs === null ? State.failed : next.delayMs === 0 ? State.ready : State.waiting;
    writes.setAttemptFailed(consumer.key, job, failure, { ...next, state, dueAt });
    this.count(consumer, [job], state);
    outcomes.attemptsEnded(consumer, [job], failure);
    if (state !== State.failed && job.failures === 0 && next.failures > 0) groups.markRetrying(consumer, job, true);

    if (state === State.failed) {
      outcomes.failed(consumer, [job], failure);
      this.afterSettling(consumer, ended(job, state, failure));
    } else if (job.replayNext) {
      this.replay({ consumer, orderKey: job.orderKey }, { ...ended(job, state, failure), failures: next.failures });
    } else if (state === State.waiting) timers.checkBy(consumer, health.retryAt(consumer, dueAt));
    if (state !== State.failed) signals.answerStored.emit(job.seq);
    return next;
  }

  /** leased → ready, at no cost to the job, for an attempt that the relay could not start after all. */
  giveBack(consumer: ConsumerRecord, seq: number, holder: string, error: string | null): void {
    const [job] = this.deps.jobs.find(consumer.key, [seq], [State.leased]);
    if (job?.holder === holder) this.failAttempt(consumer, job, { outcome: "dropped", error, returned: true });
  }

  /** waiting → ready. */
  wake(consumer: ConsumerRecord, jobs: Job[]): void {
    this.deps.writes.setReady(consumer.key, jobs);
  }

  /** ready → waiting, for retries that are held while their endpoint seems dead. They use no attempt. */
  postpone(consumer: ConsumerRecord, jobs: Job[]): void {
    const { clock, writes, health, timers } = this.deps;
    writes.setDue(consumer.key, jobs, State.waiting, clock.now);
    timers.checkBy(consumer, health.retryAt(consumer, clock.now));
  }

  /** Queued → failed. The reason is stored as an attempt, so that the owner sees it. */
  failUnsent(consumer: ConsumerRecord, jobs: Job[], result: AttemptResult): void {
    if (jobs.length === 0) return;
    const { attempts, writes, outcomes } = this.deps;
    attempts.deleteConflicts(consumer.key, jobs);
    attempts.archive(consumer.key, jobs);
    writes.setFailedUnsent(consumer.key, jobs, result);
    this.count(consumer, jobs, State.failed);
    outcomes.neverSent(consumer, jobs, result);
    outcomes.failed(consumer, jobs, "unsent");
    for (const job of jobs)
      this.afterSettling(consumer, { ...ended(job, State.failed, result), leases: job.leases + 1 });
  }

  /** Any state → ready or blocked, with all of the policy's attempts again. A leased job finishes its attempt first. */
  replay(target: Target, job: Job): void {
    const { jobEdits, groups, ordering } = this.deps;
    const { consumer } = target;
    // A member that waits for its group's retry has that retry go now.
    const first = job.state === State.grouped ? groups.leaderOf(consumer, job) : job;
    if (first.state === State.leased) {
      jobEdits.setReplayNext(consumer.key, job);
    } else if (!isOpen(job.state)) {
      const place = ordering.placeOf(consumer, job.seq, target.orderKey);
      jobEdits.setReplayed(consumer.key, job, place.state, place.orderKey);
      this.count(consumer, [job], place.state);
      if (job.answerBytes > 0) this.deps.signals.answerStored.emit(job.seq);
      this.afterPlacing(target, job.seq);
    } else if (first.leases >= first.firstLease) {
      // Only a job that has had an attempt has anything to repeat.
      const state = first.state === State.waiting ? State.ready : first.state;
      jobEdits.setReplayed(consumer.key, first, state, first.orderKey);
      if (first.failures > 0) groups.markRetrying(consumer, first, false);
    }
  }

  /** Keeps the counters true when `jobs` leave the states that they have here. */
  count(consumer: ConsumerRecord, jobs: Job[], to: State | undefined): void {
    this.deps.holders.release(consumer, jobs);
    this.deps.backlog.move(consumer, jobs, to);
  }

  /** A job has joined the queue. It fails if its filter or key erred, and it may begin or fill a group. */
  afterPlacing({ consumer, orderKey, error }: Target, seq: number): void {
    const { jobs, ordering } = this.deps;
    if (error !== undefined)
      this.failUnsent(consumer, jobs.find(consumer.key, [seq], [State.ready]), { outcome: "failed", error });
    ordering.noteJoined(consumer, orderKey, seq);
  }

  /** Settles the job's group with it, lets the next job with its order key go, and then starts any replay that was put off. */
  private afterSettling(consumer: ConsumerRecord, job: Job): void {
    const members = job.members === null ? [] : this.deps.groups.settle(consumer, job);
    this.deps.ordering.unblockNext(consumer, job.orderKey);
    for (const one of [job, ...members]) if (one.replayNext) this.replay({ consumer, orderKey: job.orderKey }, one);
  }
}

function ended(job: Job, state: State, result: AttemptResult): Job {
  return { ...job, state, answerBytes: answerBytesOf(result) };
}
