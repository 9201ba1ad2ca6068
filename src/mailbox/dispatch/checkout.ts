import { outageOf } from "../../contract/outage";
import { messageOf } from "../../runtime/log";
import type { Faults } from "../notices/faults";
import type { Queue } from "../queue/queue";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import type { Job } from "../storage/job";
import { type Message, render } from "./render";

/** How a transport takes jobs. */
export interface LeaseTerms<T> {
  holder: string;
  forMs: number;
  /** Puts a message into the transport's own form. */
  encode(message: Message): T;
}

interface Dependencies {
  db: Transactions;
  deliveries: Deliveries;
  queue: Queue;
  faults: Faults;
}

/** How every transport takes jobs from the queue: lease, render, encode. */
export class Checkout {
  constructor(private readonly deps: Dependencies) {}

  /** A job that cannot be sent fails by itself, with the cause, and the others go on. A storage outage is thrown. */
  take<T>(consumer: ConsumerRecord, jobs: Job[], terms: LeaseTerms<T>): T[] {
    if (jobs.length === 0) return [];
    const { db, deliveries, queue, faults } = this.deps;
    try {
      return db.transaction(() =>
        render(deliveries, consumer, queue.lease(consumer, jobs, terms.holder, terms.forMs)).map(terms.encode),
      );
    } catch (fault) {
      if (outageOf(fault)) throw fault;
      if (jobs.length > 1) return jobs.flatMap((job) => this.take(consumer, [job], terms));
      queue.failUnsent(consumer, jobs, {
        outcome: "failed",
        error: `The relay could not send this: ${messageOf(fault)}`,
      });
      faults.report(`sending an event to "${consumer.id}", which has failed`, fault);
      return [];
    }
  }
}
