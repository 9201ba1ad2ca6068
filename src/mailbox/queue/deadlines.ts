// What the passing of time, or the loss of a lease's holder, does to a consumer's jobs.
import type { Notices } from "../notices/notices";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { seqAt, timeOf } from "../storage/ids";
import { State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Backlog } from "./backlog";
import type { Holders } from "./holders";
import type { Queue } from "./queue";
import type { Timers } from "./timers";

const STEP: number = 500;

/** What the transports know about the holders of leases. */
export interface Presence {
  isPresent(holder: string): boolean;
  /** Closes a socket that has shown no sign of life since `time`. Returns true if it did. */
  closeIfSilent(holder: string, time: number): boolean;
}

interface Dependencies {
  clock: Clock;
  jobs: JobQueries;
  queue: Queue;
  backlog: Backlog;
  holders: Holders;
  timers: Timers;
  notices: Notices;
  presence: Presence;
}

export class Deadlines {
  constructor(private readonly deps: Dependencies) {}

  enforce(consumer: ConsumerRecord): void {
    const { clock, jobs, backlog, timers, notices } = this.deps;
    if (timers.dueAt(consumer) <= clock.now) {
      const ageLimits = [this.expireOld(consumer), this.reportOldBacklog(consumer)];
      this.timeOutLeases(consumer);
      this.wakeRetries(consumer);
      const next = Math.min(...ageLimits, jobs.nextLeaseEnd(consumer.key), jobs.nextRetry(consumer.key));
      timers.setDueAt(consumer, timers.retriesNow(consumer) ? clock.now : next);
    }
    this.freeLostLeases(consumer);
    if (backlog.pendingOf(consumer) === 0) notices.backlogCleared(consumer);
  }

  /** When `enforce` will next have work for this consumer. */
  dueAt(consumer: ConsumerRecord): number {
    return this.deps.backlog.pendingOf(consumer) > 0 ? this.deps.timers.dueAt(consumer) : NEVER;
  }

  // A socket can vanish with no close event, so leases are compared with the holders that exist now.
  private freeLostLeases(consumer: ConsumerRecord): void {
    const { jobs, queue, holders, presence } = this.deps;
    for (const holder of holders.of(consumer)) {
      if (presence.isPresent(holder)) continue;
      for (const job of jobs.leasedTo(consumer.key, holder)) {
        queue.failAttempt(consumer, job, { outcome: "dropped", error: "The connection went away before an answer" });
      }
    }
  }

  private timeOutLeases(consumer: ConsumerRecord): void {
    const { clock, jobs, queue, presence } = this.deps;
    const overdue = jobs.overdueLeases(consumer.key, clock.now, STEP);
    for (const job of overdue) {
      const holder = job.holder as string;
      if (!presence.isPresent(holder) || presence.closeIfSilent(holder, job.startedAt as number)) continue;
      const withOthers = overdue.some((other) => other !== job && other.holder === holder);
      queue.failAttempt(consumer, job, { outcome: "timeout", error: "No ack before the deadline", withOthers });
    }
  }

  private wakeRetries(consumer: ConsumerRecord): void {
    const { clock, jobs, queue, timers } = this.deps;
    const due = jobs.dueRetries(consumer.key, timers.retriesNow(consumer) ? NEVER : clock.now, STEP);
    queue.wake(consumer, due);
    if (due.length < STEP) timers.setRetriesNow(consumer, false);
  }

  /** Fails the jobs that are past `maxAgeSeconds`, and returns when the next one will be. A leased job may finish. */
  private expireOld(consumer: ConsumerRecord): number {
    const { clock, jobs, queue, backlog, timers } = this.deps;
    if (consumer.maxAgeSeconds === undefined) return NEVER;
    const maxAgeMs = consumer.maxAgeSeconds * 1000;
    const end = seqAt(clock.now - maxAgeMs + 1);
    const byState = [State.blocked, State.waiting, State.ready].map((state) =>
      jobs.oldest(consumer.key, state, STEP, timers.agedTo(consumer), end),
    );
    timers.setAgedTo(consumer, Math.min(end, ...byState.map((old) => (old[STEP - 1]?.seq ?? NEVER) + 1)));
    const expired = byState.flat().filter((job) => timers.isTooOld(consumer, job));
    const error = `Waited longer than maxAgeSeconds (${consumer.maxAgeSeconds})`;
    queue.failUnsent(consumer, expired, { outcome: "expired", error });
    const next = backlog.oldestPendingSeq(consumer, timers.agedTo(consumer));
    return next === undefined ? NEVER : timeOf(next) + maxAgeMs;
  }

  /** Tells the owner if an event has waited too long, or else returns when one will have. */
  private reportOldBacklog(consumer: ConsumerRecord): number {
    const { clock, backlog, notices } = this.deps;
    const limitMs = notices.backlogLimitMs(consumer);
    const oldest = limitMs === NEVER ? undefined : backlog.oldestPendingSeq(consumer);
    if (oldest === undefined) return NEVER;
    if (timeOf(oldest) + limitMs > clock.now) return timeOf(oldest) + limitMs;
    notices.backlogWaiting(consumer, backlog.pendingOf(consumer), timeOf(oldest));
    return NEVER;
  }
}
