// Gives each consumer its turn after a change: its deadlines, and then its ready jobs. No consumer can hold up another.

import type { Faults } from "../notices/faults";
import { Budget } from "../queue/budget";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Deadlines } from "./deadlines";
import type { Transport } from "./transport";

/** One transaction sends at most about this many events. */
const SEND_ROWS = 2048;

interface Dependencies {
  clock: Clock;
  consumers: Consumers;
  deadlines: Deadlines;
  push: Transport;
  endpoints: Transport;
  faults: Faults;
}

/** The name of a consumer's work, for `Faults`. */
export function deliveringTo({ id }: ConsumerRecord): string {
  return `delivering to "${id}"`;
}

export class Dispatcher {
  /** Where the next round starts: at the first consumer that the last round had no budget for. */
  private first = 0;

  constructor(private readonly deps: Dependencies) {}

  /** Returns the time when there will be more to do. */
  run(): number {
    const { clock, consumers, deadlines, faults } = this.deps;
    const all = consumers.live();
    const budgets = { deadlines: new Budget(), sending: new Budget(SEND_ROWS) };
    let next = NEVER;
    let passedOver: number | undefined;
    for (let count = 0; count < all.length; count++) {
      const index = (this.first + count) % all.length;
      const consumer = all[index] as ConsumerRecord;
      const transport = consumer.endpoint ? this.deps.endpoints : this.deps.push;
      let dueAt = Math.min(deadlines.dueAt(consumer), transport.dueAt(consumer));
      if (dueAt <= clock.now) {
        const work = deliveringTo(consumer);
        if (budgets.deadlines.isSpent || budgets.sending.isSpent) passedOver ??= index;
        if (faults.afterPause(work, dueAt) <= clock.now) {
          faults.contain(work, () => {
            dueAt = this.serve(consumer, transport, budgets);
          });
        }
        dueAt = faults.afterPause(work, dueAt);
      }
      next = Math.min(next, dueAt);
    }
    this.first = passedOver ?? this.first;
    return next;
  }

  /** Returns when this consumer next needs a turn, if nothing else changes. */
  private serve(
    consumer: ConsumerRecord,
    transport: Transport,
    budgets: Record<"deadlines" | "sending", Budget>,
  ): number {
    const { clock, deadlines } = this.deps;
    const { now } = clock;
    if (deadlines.dueAt(consumer) <= now && !budgets.deadlines.isSpent) deadlines.enforce(consumer, budgets.deadlines);
    // While old jobs are still being expired, sending would let some of them through.
    if (consumer.maxAgeSeconds !== undefined && deadlines.dueAt(consumer) <= now) return now;
    if (transport.dueAt(consumer) <= now && (budgets.sending.isSpent || transport.send(consumer, budgets.sending)))
      return now;
    // A transport that is still due waits for an ack or a reply, and either one brings the next turn.
    const sendAt = transport.dueAt(consumer);
    return Math.min(deadlines.dueAt(consumer), sendAt > now ? sendAt : NEVER);
  }
}
