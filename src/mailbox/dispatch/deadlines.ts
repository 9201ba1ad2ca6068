// What the passing of time, or the loss of a lease's holder, does to a consumer's jobs.

import type { Notices } from "../notices/notices";
import type { Backlog } from "../queue/backlog";
import type { Budget } from "../queue/budget";
import type { ErasedAttempts } from "../queue/erased-attempts";
import type { Groups } from "../queue/groups";
import type { Health } from "../queue/health";
import type { Holders } from "../queue/holders";
import type { Ordering } from "../queue/ordering";
import type { Queue } from "../queue/queue";
import type { Snoozes } from "../queue/snoozes";
import type { Timers } from "../queue/timers";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { seqAt, timeOf } from "../storage/ids";
import { QUEUED, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Presence } from "./presence";

const STEP = 500;
const GROUPS_STEP = 100;

interface Dependencies {
  clock: Clock;
  jobs: JobQueries;
  queue: Queue;
  ordering: Ordering;
  groups: Groups;
  snoozes: Snoozes;
  erased: ErasedAttempts;
  backlog: Backlog;
  holders: Holders;
  timers: Timers;
  health: Health;
  notices: Notices;
  presence: Presence;
}

export class Deadlines {
  constructor(private readonly deps: Dependencies) {}

  /** When `enforce` next has work for this consumer. It reads no row. */
  dueAt(consumer: ConsumerRecord): number {
    const { backlog, erased, holders, timers, notices, presence } = this.deps;
    if (backlog.pendingOf(consumer) === 0) return notices.hasReportedBacklog(consumer) ? 0 : NEVER;
    // A socket can vanish with no close event, so leases are compared with the holders that exist now.
    if (!holders.of(consumer).every(presence.isPresent)) return 0;
    return Math.min(timers.dueAt(consumer), erased.dueAt(consumer, presence.isPresent));
  }

  enforce(consumer: ConsumerRecord, budget: Budget): void {
    const { clock, jobs, ordering, backlog, erased, timers, notices, presence } = this.deps;
    ordering.endErasedAttempts(consumer, (attempt) => erased.endOf(attempt, presence.isPresent) <= clock.now);
    if (timers.dueAt(consumer) <= clock.now) {
      const nextExpiry = this.expireOld(consumer, budget);
      this.timeOutLeases(consumer, budget);
      const nextRetry = this.wakeRetries(consumer, budget);
      const nextSnooze = this.deps.snoozes.wakeDue(consumer, budget);
      timers.setDueAt(
        consumer,
        Math.min(
          nextExpiry,
          this.reportOldBacklog(consumer),
          nextRetry,
          nextSnooze,
          this.releaseGroups(consumer, budget),
          jobs.nextLeaseEnd(consumer.key),
        ),
      );
    }
    this.freeLostLeases(consumer, budget);
    if (backlog.pendingOf(consumer) === 0) notices.backlogCleared(consumer);
  }

  private freeLostLeases(consumer: ConsumerRecord, budget: Budget): void {
    const { jobs, queue, holders, presence } = this.deps;
    for (const [index, holder] of holders
      .of(consumer)
      .filter((one) => !presence.isPresent(one))
      .entries()) {
      if (index > 0 && budget.isSpent) return;
      // All of one holder's jobs go together, so that they are sent again in their order.
      const lost = jobs.leasedTo(consumer.key, holder);
      budget.spendRows(lost.length);
      for (const job of lost) {
        queue.failAttempt(consumer, job, { outcome: "dropped", error: "The connection went away before an answer" });
      }
    }
  }

  private timeOutLeases(consumer: ConsumerRecord, budget: Budget): void {
    const { clock, jobs, queue, presence } = this.deps;
    const overdue = jobs.overdueLeases(consumer.key, clock.now, STEP);
    budget.spendRows(overdue.length);
    for (const job of overdue) {
      const holder = job.holder as string;
      if (!presence.isPresent(holder) || presence.closeIfSilent(holder, job.startedAt as number)) continue;
      const withOthers = overdue.some((other) => other !== job && other.holder === holder);
      queue.failAttempt(consumer, job, { outcome: "timeout", error: "No ack before the deadline", withOthers });
    }
  }

  /** Makes the retries that are due ready, and returns when the next one is. */
  private wakeRetries(consumer: ConsumerRecord, budget: Budget): number {
    const { clock, jobs, queue, timers, health } = this.deps;
    if (health.holdsRetries(consumer)) {
      timers.setRetriesNow(consumer, false);
      return consumer.enabled ? this.wakeProbe(consumer) : NEVER;
    }
    const due = jobs.due(consumer.key, State.waiting, timers.retriesNow(consumer) ? NEVER : clock.now, STEP);
    budget.spendRows(due.length);
    queue.wake(consumer, due);
    if (due.length === STEP) return clock.now;
    timers.setRetriesNow(consumer, false);
    return jobs.nextDue(consumer.key, State.waiting);
  }

  /** Makes the groups whose time has come ready, and returns when the next one's may have. */
  private releaseGroups(consumer: ConsumerRecord, budget: Budget): number {
    const { clock, jobs, groups } = this.deps;
    if (!consumer.batch) return NEVER;
    for (const first of jobs.due(consumer.key, State.gathering, clock.now, GROUPS_STEP)) {
      groups.gather(consumer, first);
      budget.spendRows(STEP / GROUPS_STEP);
    }
    return jobs.nextDue(consumer.key, State.gathering);
  }

  /** Lets one held retry go: the one that has been due longest, so that events take turns. */
  private wakeProbe(consumer: ConsumerRecord): number {
    const { clock, jobs, queue, health } = this.deps;
    const nextProbeAt = (): number => health.retryAt(consumer, jobs.nextDue(consumer.key, State.waiting));
    if (nextProbeAt() > clock.now) return nextProbeAt();
    const previous = health.probeSeq(consumer) ?? 0;
    const [underWay] = jobs.find(consumer.key, [previous], [State.ready, State.leased]);
    const probes = underWay ? [] : jobs.due(consumer.key, State.waiting, clock.now, 1);
    queue.wake(consumer, probes);
    health.noteProbe(consumer, probes[0]?.seq ?? previous);
    return nextProbeAt();
  }

  /** Fails the jobs that are past `maxAgeSeconds`, and returns when the next one will be. A leased job may finish. */
  private expireOld(consumer: ConsumerRecord, budget: Budget): number {
    const { clock, jobs, queue, backlog, timers } = this.deps;
    if (consumer.maxAgeSeconds === undefined) return NEVER;
    const maxAgeMs = consumer.maxAgeSeconds * 1000;
    const end = seqAt(clock.now - maxAgeMs + 1);
    const byState = QUEUED.map((state) => jobs.oldest(consumer.key, state, STEP, timers.agedTo(consumer), end));
    timers.setAgedTo(consumer, Math.min(end, ...byState.map((old) => (old[STEP - 1]?.seq ?? NEVER) + 1)));
    budget.spendRows(byState.flat().length);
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
    const since = limitMs === NEVER ? undefined : backlog.waitingSince(consumer);
    if (since === undefined) return NEVER;
    if (since + limitMs > clock.now) return since + limitMs;
    notices.backlogWaiting(consumer, backlog.pendingOf(consumer), since);
    return NEVER;
  }
}
