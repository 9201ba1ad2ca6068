import type { DeliveryStatus } from "../../protocol/schemas/deliveries";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { isOpen, OPEN, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Backlog } from "./backlog";

/** The states behind each status. A delivery has the first of these statuses that any of its jobs has. */
export const STATES_OF_STATUS = { failed: [State.failed], pending: OPEN, delivered: [State.delivered] } as const;
export type JobStatus = keyof typeof STATES_OF_STATUS;

export function statusOfJob(state: State): JobStatus {
  return isOpen(state) ? "pending" : state === State.failed ? "failed" : "delivered";
}

export class Statuses {
  constructor(
    private readonly consumers: Consumers,
    private readonly jobs: JobQueries,
    private readonly backlog: Backlog,
  ) {}

  /** The consumers whose jobs make a delivery's status: `only`, if it is given, or else all that are not best-effort. */
  judges(only?: ConsumerRecord): ConsumerRecord[] {
    return only ? [only] : this.consumers.live().filter(({ bestEffort }) => !bestEffort);
  }

  /** Those of `judges` that have any job in this status, as far as their counters tell. */
  withAny(status: JobStatus, judges: ConsumerRecord[]): ConsumerRecord[] {
    if (status === "delivered") return judges;
    return judges.filter((one) => (status === "failed" ? this.backlog.failedOf(one) : this.backlog.pendingOf(one)) > 0);
  }

  /** The status of each delivery, by seq. */
  of(seqs: number[], only?: ConsumerRecord): Map<number, DeliveryStatus> {
    const statuses = new Map<number, DeliveryStatus>(seqs.map((seq) => [seq, "skipped"]));
    const judges = this.judges(only);
    let rest = seqs;
    for (const status of Object.keys(STATES_OF_STATUS) as JobStatus[]) {
      const found = this.jobs.firstConsumerWith(rest, this.withAny(status, judges), STATES_OF_STATUS[status]);
      for (const seq of found.keys()) statuses.set(seq, status);
      rest = rest.filter((seq) => !found.has(seq));
    }
    return statuses;
  }
}
