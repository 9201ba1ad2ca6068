// A best-effort consumer never fills the mailbox. When room is short its oldest waiting events are dropped, and counted.

import type { Backlog } from "../queue/backlog";
import { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Holders } from "../queue/holders";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { type Job, QUEUED } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { AgentSettings } from "../storage/settings";
import type { Task } from "./scheduler";

interface Dependencies {
  agent: AgentSettings;
  consumers: Consumers;
  jobs: JobQueries;
  edits: QueueEdits;
  backlog: Backlog;
  holders: Holders;
}

/** As a task it holds each best-effort consumer to `maxPending`. Eviction calls it for `maxBytes`. */
export class Overflow implements Task {
  readonly name = "dropping a best-effort consumer's oldest events";

  constructor(private readonly deps: Dependencies) {}

  dueAt(): number {
    return this.withWaiting().some((consumer) => this.excessOf(consumer) > 0) ? 0 : NEVER;
  }

  step(): void {
    const budget = new Budget();
    for (const consumer of this.withWaiting()) {
      const count = Math.min(this.excessOf(consumer), budget.rowsLeft);
      if (count > 0 && !budget.isSpent) this.drop(consumer, this.oldestWaiting(consumer, count), budget);
    }
  }

  hasWaiting(): boolean {
    return this.withWaiting().length > 0;
  }

  /** Drops the oldest waiting events of all best-effort consumers: about `bytes` of them, in at most `rows` deliveries. */
  dropOldest(rows: number, bytes: number, budget: Budget): void {
    const consumers = this.withWaiting();
    const limit = Math.ceil(Math.min(rows, budget.rowsLeft / consumers.length));
    const oldest = consumers.map((consumer) => ({ consumer, jobs: this.oldestWaiting(consumer, limit) }));
    const sizes = new Map(
      oldest.flatMap(({ jobs }) => jobs.map(({ seq, storedBytes }) => [seq, storedBytes] as const)),
    );
    let last = 0;
    let freed = 0;
    for (const [seq, storedBytes] of [...sizes].sort(([a], [b]) => a - b).slice(0, limit)) {
      if (freed >= bytes) break;
      last = seq;
      freed += storedBytes;
    }
    for (const { consumer, jobs } of oldest)
      this.drop(
        consumer,
        jobs.filter(({ seq }) => seq <= last),
        budget,
      );
  }

  private withWaiting(): ConsumerRecord[] {
    const { consumers, backlog, holders } = this.deps;
    return consumers.live().filter((one) => one.bestEffort && backlog.pendingOf(one) > holders.leasedCount(one));
  }

  private excessOf(consumer: ConsumerRecord): number {
    return this.deps.backlog.pendingOf(consumer) - this.deps.agent.get().limits.maxPending;
  }

  private oldestWaiting({ key }: ConsumerRecord, limit: number): Job[] {
    const jobs = QUEUED.flatMap((state) => this.deps.jobs.oldest(key, state, limit));
    return jobs.sort((a, b) => a.seq - b.seq).slice(0, limit);
  }

  private drop(consumer: ConsumerRecord, jobs: Job[], budget: Budget): void {
    this.deps.edits.drop(consumer, jobs);
    budget.spendRows(Math.max(1, jobs.length));
  }
}
