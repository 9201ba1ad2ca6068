// Giving ready jobs to a client that asks for them. A long poll waits in the Worker, so that the mailbox can hibernate.

import type { Event } from "../../../protocol/schemas/events";
import { Budget } from "../../queue/budget";
import type { Holders } from "../../queue/holders";
import type { Queue } from "../../queue/queue";
import { policyOf } from "../../queue/retry";
import type { ConsumerRecord } from "../../storage/consumers";
import type { Job } from "../../storage/job";
import type { Checkout, Message } from "../checkout";
import { eventJson } from "./frames";
import { LeaseBatch } from "./lease-batch";

/** The holder of every pulled event's lease. */
export const PULLERS = "pull";
const MAX_UNACKED = 10_000;
const ROWS_PER_PULL = 2048;
const BYTES_PER_PULL = 4 * 1024 * 1024;

interface Dependencies {
  queue: Queue;
  holders: Holders;
  checkout: Checkout;
}

export class Pulls {
  constructor(private readonly deps: Dependencies) {}

  pull(consumer: ConsumerRecord, max: number): { events: Event[]; timeoutMs: number } {
    const { timeoutMs } = policyOf(consumer);
    const terms = {
      holder: PULLERS,
      forMs: timeoutMs,
      budget: new Budget(ROWS_PER_PULL, 2 * BYTES_PER_PULL),
      // Through a frame's JSON, so that a pull leaves out exactly the bodies that a socket would.
      encode: (message: Message) => JSON.parse(eventJson(message)) as Event,
    };
    // When all of the jobs fail to render, good ones may wait behind them.
    for (;;) {
      const batch = new LeaseBatch({ count: 0, bytes: 0 }, max, BYTES_PER_PULL);
      for (const job of this.available(consumer, max)) if (!batch.add(job)) break;
      const events = this.deps.checkout.take(consumer, batch.jobs, terms);
      terms.budget.spendRows(batch.jobs.length);
      if (events.length > 0 || batch.jobs.length === 0 || terms.budget.isSpent) return { events, timeoutMs };
    }
  }

  hasEvents(consumer: ConsumerRecord): boolean {
    return this.available(consumer, 1).length > 0;
  }

  private available(consumer: ConsumerRecord, max: number): Job[] {
    const { queue, holders } = this.deps;
    return queue.ready(consumer, Math.min(max, MAX_UNACKED - holders.holding(consumer, PULLERS).count));
  }
}
