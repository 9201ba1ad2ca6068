// An event that is erased while it is in flight has no job any more, but its handler is still at work. So its order key
// stays taken until that attempt ends.

import { sha256 } from "../../runtime/random";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { policyOf } from "./retry";

export interface ErasedAttempt {
  seq: number;
  holder: string;
  /** The end of its lease, as a stored time. */
  until: number;
  /** The order key itself may be some of the erased text. */
  keyHash: string;
  /** The seq of a job that is blocked behind it, from which the key can be read. */
  blocked?: number;
}

export class ErasedAttempts {
  private readonly open: ConsumerCounter<ErasedAttempt[] | undefined>;

  constructor(
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.open = counters.claimPerConsumer<ErasedAttempt[] | undefined>("erasedAttempts", undefined);
  }

  of({ key }: ConsumerRecord): readonly ErasedAttempt[] {
    return this.open.get(key) ?? [];
  }

  add(consumer: ConsumerRecord, seq: number, holder: string, orderKey: string, until: number): void {
    const attempt = { seq, holder, until: this.clock.toStored(until), keyHash: sha256(orderKey) };
    this.open.set(consumer.key, [...this.of(consumer), attempt]);
  }

  holds(consumer: ConsumerRecord, orderKey: string): boolean {
    return this.of(consumer).some(({ keyHash }) => keyHash === sha256(orderKey));
  }

  noteBlocked(consumer: ConsumerRecord, orderKey: string, blocked: number): void {
    this.change(consumer, (one) => (one.keyHash === sha256(orderKey) ? { ...one, blocked } : one));
  }

  extend(consumer: ConsumerRecord, isMeant: (attempt: ErasedAttempt) => boolean): void {
    const until = this.clock.toStored(this.clock.now + policyOf(consumer).timeoutMs);
    this.change(consumer, (one) => (isMeant(one) ? { ...one, until } : one));
  }

  /** Returns the attempts that it removed. */
  remove(consumer: ConsumerRecord, isMeant: (attempt: ErasedAttempt) => boolean): ErasedAttempt[] {
    const removed = this.of(consumer).filter(isMeant);
    this.change(consumer, (one) => (removed.includes(one) ? [] : one));
    return removed;
  }

  /** When the attempt ends by itself: with its lease, or at once if its holder is gone. */
  endOf({ holder, until }: ErasedAttempt, isPresent: (holder: string) => boolean): number {
    return isPresent(holder) ? this.clock.fromStored(until) : 0;
  }

  dueAt(consumer: ConsumerRecord, isPresent: (holder: string) => boolean): number {
    return this.of(consumer).reduce((time, one) => Math.min(time, this.endOf(one, isPresent)), NEVER);
  }

  private change(consumer: ConsumerRecord, changed: (attempt: ErasedAttempt) => ErasedAttempt | []): void {
    const next = this.of(consumer).flatMap(changed);
    this.open.set(consumer.key, next.length > 0 ? next : undefined);
  }
}
