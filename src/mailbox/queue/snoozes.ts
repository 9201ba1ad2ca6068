// Jobs that are put off until a time: snoozed by their consumer, or published with `deliverAt`.
//
//   leased, or new ──▶ snoozed ──▶ blocked, gathering or ready
//
// A snoozed job has no order key, so it holds up no other. It gets its key again when it wakes.

import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { type Job, State } from "../storage/job";
import type { JobEdits } from "../storage/job-edits";
import type { JobQueries } from "../storage/job-queries";
import type { JobTotals } from "../storage/job-totals";
import type { Budget } from "./budget";
import type { Groups } from "./groups";
import type { Ordering } from "./ordering";
import type { Outcomes } from "./outcomes";
import type { Queue } from "./queue";
import type { TargetOf } from "./stored-targets";
import type { Timers } from "./timers";

const SNOOZED = { outcome: "snoozed" } as const;

interface Dependencies {
  clock: Clock;
  jobs: JobQueries;
  jobEdits: JobEdits;
  jobTotals: JobTotals;
  groups: Groups;
  ordering: Ordering;
  outcomes: Outcomes;
  queue: Queue;
  timers: Timers;
  targetOf: TargetOf;
}

export class Snoozes {
  constructor(private readonly deps: Dependencies) {}

  /** leased → snoozed. The attempt ends, and counts for nothing. */
  snooze(consumer: ConsumerRecord, jobs: Job[], until: number): void {
    const { jobEdits, outcomes } = this.deps;
    if (jobs.length === 0) return;
    jobEdits.setEnded(consumer.key, jobs, SNOOZED, this.deps.clock.now);
    this.putOff(consumer, jobs, until);
    outcomes.attemptsEnded(consumer, jobs, SNOOZED);
    for (const job of jobs.filter(({ replayNext }) => replayNext))
      jobEdits.setReplayed(consumer.key, { ...job, state: State.snoozed }, State.snoozed, null);
  }

  /** Any open state but `grouped` → snoozed. */
  putOff(consumer: ConsumerRecord, jobs: Job[], until: number): void {
    if (jobs.length === 0) return;
    const { jobEdits, queue, groups, ordering, timers } = this.deps;
    jobEdits.setSnoozed(consumer.key, jobs, until, this.deps.clock.toStored(until));
    queue.count(consumer, jobs, State.snoozed);
    for (const job of jobs) {
      if (job.failures > 0) groups.markRetrying(consumer, job, false);
      ordering.unblockNext(consumer, job.orderKey);
    }
    timers.checkBy(consumer, until);
  }

  /** Wakes the jobs whose time has come, and returns when the next one's will. */
  wakeDue(consumer: ConsumerRecord, budget: Budget): number {
    const { clock, jobs, jobTotals } = this.deps;
    if (jobTotals.snoozedOf(consumer) === 0) return NEVER;
    for (const job of jobs.due(consumer.key, State.snoozed, clock.now, budget.rowsLeft)) {
      this.wake(consumer, job, budget);
      if (budget.isSpent) break;
    }
    return jobs.nextDue(consumer.key, State.snoozed);
  }

  /** snoozed → its place in the queue. */
  wake(consumer: ConsumerRecord, job: Job, budget: Budget): void {
    const { jobs, jobEdits, ordering, queue, timers, targetOf } = this.deps;
    const target = targetOf(consumer, job.seq, budget);
    const { orderKey, state } = ordering.placeOf(consumer, job.seq, target.orderKey);
    // A group that was formed already does not wait for the next one to gather.
    const head = job.members !== null && orderKey !== null ? jobs.headOf(consumer.key, orderKey) : undefined;
    const goesFirst = head?.state === State.gathering;
    if (goesFirst) jobEdits.setOrderKey(consumer.key, head, State.blocked, orderKey);
    jobEdits.setOrderKey(consumer.key, job, goesFirst ? State.ready : state, orderKey);
    if (job.failures > 0) this.deps.groups.markRetrying(consumer, job, true);
    queue.afterPlacing({ ...target, orderKey }, job.seq);
    timers.checkBy(consumer, this.deps.clock.now);
    budget.spendRows(1);
  }
}
