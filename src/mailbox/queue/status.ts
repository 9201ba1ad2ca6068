import type { DeliveryFilter, DeliveryStatus } from "../../protocol/schemas/deliveries";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { ANY, isOpen, isRetrying, type Job, OPEN, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { JobTotals } from "../storage/job-totals";
import type { Backlog } from "./backlog";

/** A delivery has the first of these statuses that any of its jobs has. */
const PRECEDENCE = ["failed", "pending", "delivered"] as const;
export type JobStatus = (typeof PRECEDENCE)[number];
export type StatusFilter = NonNullable<DeliveryFilter["status"]>;

/** The states of the jobs that can make a delivery pass each filter. */
export const STATES_OF_STATUS: Record<StatusFilter, readonly State[]> = {
  failed: [State.failed],
  pending: OPEN,
  backlog: OPEN,
  retrying: OPEN.filter((state) => state !== State.snoozed),
  snoozed: [State.snoozed],
  delivered: [State.delivered],
  skipped: [],
  routed: ANY,
  orphaned: [State.failed],
};

export function statusOfJob(state: State): JobStatus {
  return isOpen(state) ? "pending" : state === State.failed ? "failed" : "delivered";
}

/** Whether one consumer's job, or its lack of one, passes a filter. */
export function jobPasses(job: Pick<Job, "state" | "failures"> | undefined, filter: StatusFilter): boolean {
  if (!job) return filter === "skipped";
  return filter === "retrying" ? isRetrying(job) : STATES_OF_STATUS[filter].includes(job.state);
}

/** The consumers whose jobs give a delivery its status. Unset, they are all that are not best-effort. */
export type Judges = readonly ConsumerRecord[];

interface Dependencies {
  consumers: Consumers;
  jobs: JobQueries;
  jobTotals: JobTotals;
  backlog: Backlog;
}

export class Statuses {
  constructor(private readonly deps: Dependencies) {}

  /** Those of the judges whose jobs can give a delivery this status, as far as their counters tell. */
  judges(status: StatusFilter, only?: Judges): ConsumerRecord[] {
    const { consumers, backlog, jobTotals } = this.deps;
    return (only ?? consumers.withHistory().filter(({ bestEffort }) => !bestEffort)).filter((one) => {
      if (status === "retrying") return jobTotals.retryingOf(one) > 0;
      if (status === "snoozed") return jobTotals.snoozedOf(one) > 0;
      if (status === "failed" || status === "orphaned") return backlog.failedOf(one) > 0;
      return status === "delivered" || status === "routed" || backlog.pendingOf(one) > 0;
    });
  }

  /** The status of each delivery, by seq. */
  of(seqs: number[], only?: Judges): Map<number, DeliveryStatus> {
    const statuses = new Map<number, DeliveryStatus>(seqs.map((seq) => [seq, "skipped"]));
    let rest = seqs;
    for (const status of PRECEDENCE) {
      const found = this.withJob(rest, status, only);
      for (const seq of found) statuses.set(seq, status);
      rest = rest.filter((seq) => !found.has(seq));
    }
    return statuses;
  }

  /** Those of the deliveries that pass a filter. */
  passing(seqs: number[], filter: StatusFilter, only?: Judges): Set<number> {
    if (filter !== "skipped" && !PRECEDENCE.includes(filter as JobStatus)) return this.withJob(seqs, filter, only);
    const statuses = this.of(seqs, only);
    return new Set(seqs.filter((seq) => statuses.get(seq) === filter));
  }

  private withJob(seqs: number[], status: StatusFilter, only?: Judges): Set<number> {
    const failures = status === "retrying" ? 1 : 0;
    return this.deps.jobs.withJob(seqs, this.judges(status, only), STATES_OF_STATUS[status], failures);
  }
}
