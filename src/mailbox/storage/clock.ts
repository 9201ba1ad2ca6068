import type { ConsumerCounter, Counter, Counters } from "./counters";

/** Later than any real time. Unlike Infinity, it survives JSON. */
export const NEVER = Number.MAX_SAFE_INTEGER;
/** A smaller step back is left alone: machines differ by that much. */
const NOTABLE_STEP_MS = 1000;

/**
 * The time of the current transaction. It is read once, so that all the rules in one transaction agree.
 *
 * A wait must not grow when the system clock steps back. So a deadline is stored with the sum of all such steps added,
 * and a later step then moves every stored deadline back with the clock, without touching its row.
 */
export class Clock {
  now: number = Date.now();
  private readonly lastSeen: Counter<number>;
  private readonly steppedBack: Counter<number>;

  constructor(private readonly counters: Counters) {
    this.lastSeen = counters.claim("clockAt", 0);
    this.steppedBack = counters.claim("clockSteppedBack", 0);
  }

  tick(): void {
    this.now = Date.now();
    const step = this.lastSeen.get() - this.now;
    if (step > NOTABLE_STEP_MS) this.steppedBack.set(this.steppedBack.get() + step);
    this.lastSeen.setLazily(this.now);
  }

  toStored(deadline: number): number {
    return deadline >= NEVER ? NEVER : deadline + this.steppedBack.get();
  }

  fromStored(stored: number): number {
    return stored >= NEVER ? NEVER : stored - this.steppedBack.get();
  }

  /** A counter that holds one deadline for each consumer. */
  claimDeadlines(name: string, initial: number): ConsumerCounter<number> {
    const stored = this.counters.claimPerConsumer(name, initial);
    return {
      get: (consumer) => this.fromStored(stored.get(consumer)),
      set: (consumer, deadline) => stored.set(consumer, this.toStored(deadline)),
    };
  }
}
