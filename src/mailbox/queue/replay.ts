// Queuing a stored delivery again.
import { passes, type Subject } from "../../payload/filter";
import { orderKeyOf } from "../../payload/order-key";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { ANY } from "../storage/job";
import type { JobQueries, JobStates } from "../storage/job-queries";
import type { Queue } from "./queue";
import { storedSubject } from "./routing";
import { statusOf } from "./status";

interface Dependencies {
  consumers: Consumers;
  deliveries: Deliveries;
  jobs: JobQueries;
  queue: Queue;
}

export class Replay {
  constructor(private readonly deps: Dependencies) {}

  /** A named consumer gets the delivery whatever its filter says. Returns the consumers that it was queued for. */
  one(row: SummaryRow, named: string | undefined): ConsumerRecord[] {
    const { consumers, deliveries, jobs } = this.deps;
    const subject = storedSubject(deliveries, row);
    const states = jobs.statesOf([row.seq], consumers.live()).get(row.seq) as JobStates;
    const targets = named === undefined ? this.targetsOf(states, subject, {}) : [consumers.require(named)];
    this.requeue(row, subject, targets);
    return targets;
  }

  /**
   * The consumers that had the delivery, or whose filter it passes.
   * With a `status`, only those in that status: a consumer must not get an event again because another one failed.
   */
  targetsOf(
    states: JobStates,
    subject: Subject,
    wanted: Pick<DeliveryFilter, "consumer" | "status">,
  ): ConsumerRecord[] {
    return this.deps.consumers.live().filter(({ id, key, filter }) => {
      if (wanted.consumer && wanted.consumer !== id) return false;
      if (wanted.status && wanted.status !== statusOf([states.get(key)])) return false;
      return states.has(key) || passes(filter, subject);
    });
  }

  requeue({ seq, storedBytes }: SummaryRow, subject: Subject, targets: ConsumerRecord[]): void {
    const { jobs, queue } = this.deps;
    for (const consumer of targets) {
      const orderKey = orderKeyOf(consumer.order, subject);
      const [job] = jobs.find(consumer.key, [seq], ANY);
      if (job) queue.replay(consumer, job, orderKey);
      else queue.enqueueStored(consumer, { seq, storedBytes, orderKey, replay: 1 });
    }
  }
}
