// Deleting a consumer. It is gone for its owner at once, and its jobs are removed in steps.
import { CLOSE } from "../../protocol/socket";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Notices } from "../notices/notices";
import type { Queue } from "../queue/queue";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { JobQueries } from "../storage/job-queries";
import type { Task } from "./scheduler";

const STEP: number = 2000;

interface Dependencies {
  db: Transactions;
  consumers: Consumers;
  jobs: JobQueries;
  queue: Queue;
  sockets: Sockets;
  notices: Notices;
}

export class ConsumerRemoval implements Task {
  readonly name: string = "removing a deleted consumer's jobs";

  constructor(private readonly deps: Dependencies) {}

  /** Takes the first step at once, which is all that a consumer with few jobs needs. */
  start(consumer: ConsumerRecord): void {
    const { db, consumers, sockets, notices } = this.deps;
    db.afterCommit(() => {
      for (const peer of sockets.of(consumer.key)) sockets.close(peer, CLOSE.gone, "The consumer was deleted");
    });
    notices.consumerReset(consumer);
    notices.backlogCleared(consumer);
    this.removeJobs(consumers.put({ ...consumer, deleted: true }));
  }

  dueAt(): number {
    const { consumers } = this.deps;
    return consumers.all().length > consumers.live().length ? 0 : NEVER;
  }

  step(): void {
    this.removeJobs(this.deps.consumers.all().find(({ deleted }) => deleted) as ConsumerRecord);
  }

  private removeJobs(consumer: ConsumerRecord): void {
    const { consumers, jobs, queue } = this.deps;
    const some = jobs.some(consumer.key, STEP);
    queue.remove(consumer, some);
    if (some.length < STEP) consumers.delete(consumer);
  }
}
