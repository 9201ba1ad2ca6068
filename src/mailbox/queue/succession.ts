// What deleted consumers leave to one that is sent their events instead.

import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Backlog } from "./backlog";
import type { Budget } from "./budget";
import type { QueueEdits } from "./edits";

interface Dependencies {
  consumers: Consumers;
  jobs: JobQueries;
  backlog: Backlog;
  edits: QueueEdits;
}

export class Succession {
  constructor(private readonly deps: Dependencies) {}

  /** Whether an endpoint's server has had the delivery already, through one of the deleted that had the same URL. */
  hasReached({ endpoint }: ConsumerRecord, seq: number, deleted: readonly ConsumerRecord[]): boolean {
    const { consumers, jobs } = this.deps;
    const former = endpoint ? deleted.filter((one) => consumers.hadUrl(one, endpoint.url)) : [];
    return jobs.withJob([seq], former, [State.delivered]).size > 0;
  }

  /** Removes the delivery's failures for these deleted consumers, which no attempt could ever end. */
  endFailures(seq: number, deleted: readonly ConsumerRecord[], budget: Budget): void {
    const { jobs, backlog, edits } = this.deps;
    const withFailures = deleted.filter((one) => backlog.failedOf(one) > 0);
    budget.spendLookups(withFailures.length);
    for (const consumer of withFailures) edits.remove(consumer, jobs.find(consumer.key, [seq], [State.failed]));
  }
}
