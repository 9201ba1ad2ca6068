// Deleting a consumer. It is gone for its owner at once, and its backlog is removed in steps.
// What it had settled stays in the history, and goes when those deliveries do.

import { LIMITS } from "../../protocol/limits";
import { CLOSE } from "../../protocol/socket";
import { isInPortal } from "../access/share";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Notices } from "../notices/notices";
import type { Backlog } from "../queue/backlog";
import type { QueueEdits } from "../queue/edits";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Deletions } from "../storage/deletions";
import { ANY, OPEN } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Signals } from "../storage/signals";
import type { Task } from "./scheduler";

const STEP = 2000;

interface Dependencies {
  db: Transactions;
  consumers: Consumers;
  deletions: Deletions;
  jobs: JobQueries;
  edits: QueueEdits;
  backlog: Backlog;
  sockets: Sockets;

  notices: Notices;
  signals: Signals;
}

export class ConsumerRemoval implements Task {
  readonly name = "removing a deleted consumer's jobs";

  constructor(private readonly deps: Dependencies) {}

  /** Takes the first step at once, which is all that a consumer with few jobs needs. */
  start(consumer: ConsumerRecord): void {
    const { db, consumers, deletions, sockets, notices } = this.deps;
    db.afterCommit(() => {
      for (const peer of sockets.of(consumer.key)) sockets.close(peer, CLOSE.gone, "The consumer was deleted");
    });
    notices.consumerReset(consumer);
    notices.backlogCleared(consumer);
    this.removeCopiesOf(consumer);
    this.deps.signals.consumerDeleted.emit(consumer);
    // An ephemeral listener is a developer's own copy, and has no part in a delivery's history.
    const { id, key, createdAt, bestEffort, ephemeral, endpoint } = consumer;
    const keepsHistory = !ephemeral || endpoint !== undefined;
    if (keepsHistory) deletions.add("consumer", consumer);
    consumers.rememberUrl(consumer);
    const wasInPortal = isInPortal(consumer) || undefined;
    this.removeJobs(
      consumers.put({
        id,
        key,
        createdAt,
        bestEffort,
        ephemeral,
        enabled: false,
        deleted: true,
        keepsHistory,
        wasInPortal,
      }),
    );

    // Customers and subscribers can delete in a loop, so their own history goes first.
    const isOthers = (one: ConsumerRecord): number => Number(Boolean(one.wasInPortal || one.ephemeral));
    const kept = consumers.all().filter((one) => one.keepsHistory && one.key !== key);
    const [oldest] = kept.sort((a, b) => isOthers(b) - isOthers(a) || a.key - b.key);
    if (oldest && kept.length >= LIMITS.deletedConsumersKept) consumers.put({ ...oldest, keepsHistory: false });
  }

  removeCopiesOf({ id }: ConsumerRecord): void {
    for (const copy of this.deps.consumers.live()) if (copy.copyOf?.id === id) this.start(copy);
  }

  dueAt(): number {
    const { consumers } = this.deps;
    return consumers.all().length > consumers.live().length && this.next() ? 0 : NEVER;
  }

  step(): void {
    this.removeJobs(this.next() as ConsumerRecord);
  }

  private next(): ConsumerRecord | undefined {
    const { consumers, backlog } = this.deps;
    return consumers.all().find((one) => one.deleted && (!one.keepsHistory || backlog.pendingOf(one) > 0));
  }

  private removeJobs(consumer: ConsumerRecord): void {
    const { consumers, jobs, edits, signals } = this.deps;
    const some = jobs.some(consumer.key, consumer.keepsHistory ? OPEN : ANY, STEP);
    edits.remove(consumer, some);
    if (some.length === STEP) return;
    if (!jobs.hasAny(consumer.key)) consumers.delete(consumer);
    signals.topicChanged.emit("consumers");
  }
}
