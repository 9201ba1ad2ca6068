import type { Queue } from "../queue/queue";
import type { ConsumerRecord } from "../storage/consumers";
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
  deliveries: Deliveries;
  queue: Queue;
}

/** How every transport takes jobs from the queue: lease, render, encode. */
export class Checkout {
  constructor(private readonly deps: Dependencies) {}

  take<T>(consumer: ConsumerRecord, jobs: Job[], { holder, forMs, encode }: LeaseTerms<T>): T[] {
    if (jobs.length === 0) return [];
    const { deliveries, queue } = this.deps;
    return render(deliveries, consumer, queue.lease(consumer, jobs, holder, forMs)).map(encode);
  }
}
