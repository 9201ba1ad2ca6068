// Applying a change of `bestEffort` to the mailbox's counts of pending and failed deliveries, a step of jobs at a time.

import type { Backlog } from "../queue/backlog";
import type { Siblings } from "../queue/siblings";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { isOpen, OPEN, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Signals } from "../storage/signals";
import type { Task } from "./scheduler";

const STEP = 1000;
const COUNTED: readonly State[] = [...OPEN, State.failed];

interface Dependencies {
  consumers: Consumers;
  jobs: JobQueries;
  backlog: Backlog;
  siblings: Siblings;
  signals: Signals;
}

export class Recount implements Task {
  readonly name = "applying a change of bestEffort";

  constructor(private readonly deps: Dependencies) {}

  /** Takes the first step at once, which is all that a short backlog needs. */
  start(before: ConsumerRecord, after: ConsumerRecord): void {
    const { siblings } = this.deps;
    siblings.recountCursors.set(after.key, siblings.requiredFrom(before));
    this.advance(after);
  }

  dueAt(): number {
    return this.next() ? 0 : NEVER;
  }

  step(): void {
    this.advance(this.next() as ConsumerRecord);
  }

  private next(): ConsumerRecord | undefined {
    return this.deps.consumers.all().find(({ key }) => this.deps.siblings.recountCursors.get(key) !== undefined);
  }

  /** `requiredFrom` moves up to make jobs best-effort, and down to make them required. So a change can turn round half way. */
  private advance(consumer: ConsumerRecord): void {
    const { jobs, backlog, siblings, signals } = this.deps;
    const { key, bestEffort } = consumer;
    const from = siblings.requiredFrom(consumer);
    const passed = COUNTED.flatMap((state) =>
      bestEffort ? jobs.oldest(key, state, STEP, from) : jobs.newest(key, state, STEP, from),
    )
      .sort((a, b) => (bestEffort ? a.seq - b.seq : b.seq - a.seq))
      .slice(0, STEP);
    const last = passed[STEP - 1];
    siblings.recountCursors.set(key, last && (bestEffort ? last.seq + 1 : last.seq));
    const open = passed.filter(({ state }) => isOpen(state));
    const failed = passed.filter(({ state }) => !isOpen(state));
    backlog.countOpen(consumer, open, bestEffort ? -1 : 1);
    backlog.countFailed(consumer, failed, bestEffort ? -1 : 1);
    for (const { seq, state } of passed) {
      signals.changed.emit(seq);
      if (state === State.failed || consumer.standby) signals.released.emit(seq);
    }
  }
}
