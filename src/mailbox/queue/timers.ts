// When each consumer's jobs next need a look, so that a transaction with nothing due reads no job.
import type { Notices } from "../notices/notices";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { timeOf } from "../storage/ids";
import type { Job } from "../storage/job";

export class Timers {
  private readonly due: ConsumerCounter<number>;
  private readonly aged: ConsumerCounter<number>;
  private readonly hurried: ConsumerCounter<true | undefined>;

  constructor(
    counters: Counters,
    clock: Clock,
    private readonly notices: Pick<Notices, "backlogLimitMs">,
  ) {
    this.due = clock.claimDeadlines("dueAt", NEVER);
    this.aged = counters.claimPerConsumer("agedTo", 0);
    this.hurried = counters.claimPerConsumer<true | undefined>("hurry", undefined);
  }

  /** No lease, retry or age limit of this consumer ends before this time. */
  dueAt({ key }: ConsumerRecord): number {
    return this.due.get(key);
  }

  setDueAt({ key }: ConsumerRecord, time: number): void {
    this.due.set(key, time);
  }

  clear({ key }: ConsumerRecord): void {
    this.due.set(key, NEVER);
    this.hurried.set(key, undefined);
  }

  checkBy(consumer: ConsumerRecord, time: number): void {
    if (time < this.dueAt(consumer)) this.setDueAt(consumer, time);
  }

  /** Plans a look for when a new job has waited long enough to expire, or for the owner to hear of it. */
  watchAge(consumer: ConsumerRecord, seq: number): void {
    const limitMs = Math.min((consumer.maxAgeSeconds ?? NEVER) * 1000, this.notices.backlogLimitMs(consumer));
    this.checkBy(consumer, timeOf(seq) + limitMs);
  }

  /** The consumer's jobs below this seq have been checked against `maxAgeSeconds`. */
  agedTo({ key }: ConsumerRecord): number {
    return this.aged.get(key);
  }

  setAgedTo({ key }: ConsumerRecord, seq: number): void {
    this.aged.set(key, seq);
  }

  /** Whether the job has passed `maxAgeSeconds`. A replay has no age limit, and nor has a job that was put off. */
  isTooOld(consumer: ConsumerRecord, job: Job): boolean {
    return (
      consumer.maxAgeSeconds !== undefined && !job.replay && job.putOffTo === null && job.seq < this.agedTo(consumer)
    );
  }

  /** Whether all of the consumer's waiting retries are to go now, whenever they are due. */
  retriesNow({ key }: ConsumerRecord): boolean {
    return this.hurried.get(key) === true;
  }

  setRetriesNow(consumer: ConsumerRecord, on: boolean): void {
    this.hurried.set(consumer.key, on || undefined);
    if (on) this.checkBy(consumer, 0);
  }
}
