// Of a consumer's open jobs with one order key, all but one are blocked.

import { NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { JobWrites } from "../storage/job-writes";
import type { ErasedAttempt, ErasedAttempts } from "./erased-attempts";
import { type Groups, gathers } from "./groups";

interface Dependencies {
  counters: Counters;
  jobs: JobQueries;
  writes: JobWrites;
  erased: ErasedAttempts;
  groups: Groups;
}

export class Ordering {
  /** Set while a consumer's `order` or `batch` is changing: its jobs from this seq on have yet to get their new keys. */
  private readonly cursors: ConsumerCounter<number | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.cursors = deps.counters.claimPerConsumer<number | undefined>("reorderFrom", undefined);
  }

  /** The order key and the state that a job gets as it joins the queue. */
  placeOf(consumer: ConsumerRecord, seq: number, wanted: string | null): { orderKey: string | null; state: State } {
    // A job that a change of order has yet to reach gets its key from that change, after the older jobs.
    const orderKey = seq >= (this.cursor(consumer) ?? NEVER) ? null : wanted;
    return { orderKey, state: this.stateFor(consumer, orderKey) };
  }

  stateFor(consumer: ConsumerRecord, orderKey: string | null): State {
    if (orderKey === null) return State.ready;
    const { jobs, erased } = this.deps;
    if (jobs.headOf(consumer.key, orderKey) || erased.holds(consumer, orderKey)) return State.blocked;
    return gathers(consumer) ? State.gathering : State.ready;
  }

  /** The job `seq` has joined the queue. It may begin or fill a group. */
  noteJoined(consumer: ConsumerRecord, orderKey: string | null, seq: number): void {
    const { erased, groups } = this.deps;
    if (orderKey === null) return;
    if (erased.holds(consumer, orderKey)) this.unblockNext(consumer, orderKey);
    else if (gathers(consumer)) groups.noteJoined(consumer, orderKey, seq);
  }

  /** blocked → ready, or gathering. */
  unblockNext(consumer: ConsumerRecord, orderKey: string | null): void {
    const { jobs, writes, groups, erased } = this.deps;
    if (orderKey === null) return;
    const next = jobs.headOf(consumer.key, orderKey);
    if (next?.state !== State.blocked) return;
    if (erased.holds(consumer, orderKey)) erased.noteBlocked(consumer, orderKey, next.seq);
    else if (gathers(consumer)) groups.gather(consumer, next);
    else writes.setReady(consumer.key, [next]);
  }

  /** The attempts at erased events that `hasEnded` picks are over, so the jobs behind them may go. */
  endErasedAttempts(consumer: ConsumerRecord, hasEnded: (attempt: ErasedAttempt) => boolean): void {
    const { jobs, erased } = this.deps;
    const blocked = erased.remove(consumer, hasEnded).flatMap((one) => one.blocked ?? []);
    for (const { orderKey } of jobs.find(consumer.key, blocked, [State.blocked])) this.unblockNext(consumer, orderKey);
  }

  extendErasedAttempts(consumer: ConsumerRecord, isMeant: (attempt: ErasedAttempt) => boolean): void {
    this.deps.erased.extend(consumer, isMeant);
  }

  isChanging(consumer: ConsumerRecord): boolean {
    return this.cursor(consumer) !== undefined;
  }

  cursor({ key }: ConsumerRecord): number | undefined {
    return this.cursors.get(key);
  }

  /** Undefined ends the change. */
  setCursor({ key }: ConsumerRecord, seq: number | undefined): void {
    this.cursors.set(key, seq);
  }
}
