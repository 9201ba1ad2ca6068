import type { Budget } from "../queue/budget";
import type { Queue } from "../queue/queue";
import type { ConsumerRecord } from "../storage/consumers";
import type { Job } from "../storage/job";
import type { Rendered } from "./render";

/** Failing one job by itself costs about as much as changing this many rows together. */
const ROWS_PER_FAILURE = 10;

export interface LeaseTerms {
  holder: string;
  forMs: number;
  /** Transforms and batches are charged to this, and the jobs that it does not last for stay ready. */
  budget: Budget;
}

/** A job that has just been leased, with what it sends. */
export interface Leased extends Rendered {
  job: Job;
  replay: boolean;
}

export function failUnsendable(queue: Queue, consumer: ConsumerRecord, job: Job, error: string, budget: Budget): void {
  budget.spendRows(ROWS_PER_FAILURE);
  queue.failUnsent(consumer, [job], { outcome: "failed", error });
}
