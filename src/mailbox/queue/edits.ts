// What an owner or a task does to jobs from outside their attempts: backfills, new order keys, removal, erasure and import.

import type { Attempts } from "../storage/attempts";
import type { ConsumerRecord } from "../storage/consumers";
import { type AttemptRow, isOpen, type Job, type NewJob, type OfDelivery, QUEUED, State, seqsOf } from "../storage/job";
import type { JobEdits } from "../storage/job-edits";
import type { JobQueries } from "../storage/job-queries";
import type { JobWrites } from "../storage/job-writes";
import type { Schedule } from "../storage/schedule";
import type { Signals } from "../storage/signals";
import type { Backlog } from "./backlog";
import { Budget } from "./budget";
import type { ErasedAttempts } from "./erased-attempts";
import type { Groups } from "./groups";
import type { Holders } from "./holders";
import type { Ordering } from "./ordering";
import type { Queue } from "./queue";
import type { Target } from "./routing";
import type { Snoozes } from "./snoozes";
import type { TargetOf } from "./stored-targets";
import type { Timers } from "./timers";

interface Dependencies {
  signals: Signals;
  jobs: JobQueries;
  writes: JobWrites;
  jobEdits: JobEdits;
  attempts: Attempts;
  backlog: Backlog;
  erased: ErasedAttempts;
  groups: Groups;
  holders: Holders;
  ordering: Ordering;
  queue: Queue;
  snoozes: Snoozes;
  schedule: Schedule;
  timers: Timers;
  targetOf: TargetOf;
}

/** A job as an export has it. */
export interface ImportedJob extends Omit<NewJob, "orderKey">, Pick<Job, "firstLease" | "failures"> {
  status: "pending" | "delivered" | "failed";
  putOffTo?: number;
  attempts: AttemptRow[];
}

export class QueueEdits {
  constructor(private readonly deps: Dependencies) {}

  /** Makes a job for a stored delivery that the target has none for. */
  enqueueStored(target: Target, delivery: OfDelivery): void {
    const job = { ...delivery, orderKey: target.orderKey, replay: 1 };
    this.deps.backlog.move(target.consumer, [job], this.insertOpen(target.consumer, job));
    this.deps.queue.afterPlacing(target, job.seq);
    this.keepSchedule(target.consumer, job.seq);
  }

  /** A job that has joined the queue is put off if its event's `deliverAt` has yet to come. */
  keepSchedule(consumer: ConsumerRecord, seq: number): void {
    const scheduled = this.deps.schedule.of(seq);
    if (scheduled?.isHeld) this.putOff(consumer, seq, scheduled.deliverAt);
  }

  /** ready ⇄ blocked, under a new order key. A leased or waiting job keeps its state, and a new key's error spares it. */
  rekey(target: Target, job: Job): void {
    const { jobs, jobEdits, ordering } = this.deps;
    if (job.state === State.snoozed) return;
    const { consumer, orderKey } = target;
    const isUnderWay = job.state === State.leased || job.state === State.waiting;
    // An older job has got this key first, but must wait for the one that is under way.
    const head = isUnderWay && orderKey !== null ? jobs.headOf(consumer.key, orderKey) : undefined;
    if (head && head.state <= State.ready) jobEdits.setOrderKey(consumer.key, head, State.blocked, orderKey);
    jobEdits.setOrderKey(consumer.key, job, isUnderWay ? job.state : ordering.stateFor(consumer, orderKey), orderKey);
    if (!isUnderWay) this.deps.queue.afterPlacing(target, job.seq);
  }

  /** Any state → gone, with its attempts. */
  remove(consumer: ConsumerRecord, jobs: Job[]): void {
    if (jobs.length === 0) return;
    const { writes, attempts } = this.deps;
    writes.delete(consumer.key, jobs);
    attempts.deleteOf(consumer.key, jobs);
    this.deps.queue.count(consumer, jobs, undefined);
  }

  /** Queued → gone, for a best-effort consumer when room is short. They count as missed, and so do their members. */
  drop(consumer: ConsumerRecord, jobs: Job[]): void {
    const all = jobs.flatMap((job) => [job, ...this.deps.groups.membersOf(consumer, job, [State.grouped])]);
    this.remove(consumer, all);
    this.deps.backlog.addMissed(consumer, all.length);
    for (const job of jobs) this.deps.ordering.unblockNext(consumer, job.orderKey);
  }

  /** Any open state → gone, for an event that is erased. If it leads a group, the members go back into the queue. */
  withdraw(consumer: ConsumerRecord, job: Job): void {
    const { jobs, groups, erased } = this.deps;
    const { seq, state, holder, orderKey } = job;
    const members = groups.membersOf(consumer, job, [State.grouped]);
    if (state === State.leased && orderKey !== null)
      erased.add(consumer, seq, holder as string, orderKey, jobs.detail(consumer.key, seq)?.dueAt as number);
    this.remove(consumer, [job]);
    if (state === State.grouped) this.recountMembers(consumer, groups.leaderOf(consumer, job));
    this.requeue(consumer, members, new Budget());
    if (state === State.snoozed)
      for (const member of members) this.putOff(consumer, member.seq, job.putOffTo as number);
    this.deps.ordering.unblockNext(consumer, orderKey);
  }

  /** grouped → blocked or ready, for the members of a ready group that cannot be sent as it is. Its leader stays in line. */
  dissolve(consumer: ConsumerRecord, leader: Job, budget: Budget): void {
    const members = this.deps.groups.membersOf(consumer, leader, [State.grouped]);
    this.deps.jobEdits.setMembers(consumer.key, leader, null);
    this.requeue(consumer, members, budget);
  }

  /** Keeps the state, and removes the error and the response of the latest attempt. */
  clearAnswers(consumer: ConsumerRecord, jobs: Job[]): void {
    this.deps.jobEdits.setAnswer(consumer.key, jobs, {});
  }

  /** Makes a job from an export, with its attempts. Its order key follows the settings here, and not those it came from. */
  restore(consumer: ConsumerRecord, imported: ImportedJob): void {
    const { writes, jobEdits, attempts, backlog, targetOf } = this.deps;
    const target = imported.status === "pending" ? targetOf(consumer, imported.seq, new Budget()) : undefined;
    const job = { ...imported, orderKey: target?.orderKey ?? null };
    const state = job.status === "pending" ? this.insertOpen(consumer, job) : State[job.status];
    if (!isOpen(state)) writes.insert(consumer.key, job, state);
    backlog.move(consumer, [job], state);
    const latest = job.attempts.at(-1);
    if (latest) {
      attempts.restore(consumer.key, job.seq, job.attempts.slice(0, -1));
      jobEdits.restore(consumer.key, { ...job, state }, latest);
      if (isOpen(state)) this.deps.signals.answerStored.emit(job.seq);
    }
    if (target) this.deps.queue.afterPlacing(target, job.seq);
    if (target && job.putOffTo !== undefined) this.putOff(consumer, job.seq, job.putOffTo);
  }

  private putOff(consumer: ConsumerRecord, seq: number, until: number): void {
    this.deps.snoozes.putOff(consumer, this.deps.jobs.find(consumer.key, [seq], QUEUED), until);
  }

  /** Each member goes back under its own key, which a change of settings may have made another than its group's. */
  private requeue(consumer: ConsumerRecord, members: Job[], budget: Budget): void {
    const { jobEdits, ordering, targetOf } = this.deps;
    const orderKeys = new Set<string | null>();
    for (const member of members) {
      const target = targetOf(consumer, member.seq, budget);
      const { orderKey } = ordering.placeOf(consumer, member.seq, target.orderKey);
      jobEdits.setUngrouped(consumer.key, [member], orderKey === null ? State.ready : State.blocked, orderKey);
      if (orderKey === null) this.deps.queue.afterPlacing({ ...target, orderKey }, member.seq);
      orderKeys.add(orderKey);
    }
    budget.spendRows(members.length);
    for (const orderKey of orderKeys) this.deps.ordering.unblockNext(consumer, orderKey);
  }

  /** A member has gone. Its leader's holder must not go on counting it, or a ready job would seem to be in flight. */
  private recountMembers(consumer: ConsumerRecord, leader: Job): void {
    const { jobEdits, groups, holders } = this.deps;
    const members = JSON.stringify(seqsOf(groups.membersOf(consumer, leader)));
    jobEdits.setMembers(consumer.key, leader, members);
    holders.release(consumer, [leader]);
    if (leader.state === State.leased) holders.add(consumer, leader.holder as string, [{ ...leader, members }]);
  }

  private insertOpen(consumer: ConsumerRecord, job: NewJob): State {
    const { writes, ordering, timers } = this.deps;
    const { orderKey, state } = ordering.placeOf(consumer, job.seq, job.orderKey);
    writes.insert(consumer.key, { ...job, orderKey }, state);
    timers.watchAge(consumer, job.seq);
    return state;
  }
}
