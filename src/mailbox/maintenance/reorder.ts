// Applying a consumer's new order key to its backlog: the old keys are cleared, and new ones given in order of arrival.
// The consumer is sent nothing until that is done.

import { isDeepStrictEqual } from "node:util";
import { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Ordering } from "../queue/ordering";
import type { TargetOf } from "../queue/stored-targets";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { QUEUED, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Regather } from "./regather";
import type { Task } from "./scheduler";

const STEP = 500;
/** The cursor while old keys remain. */
const CLEARING = 0;

interface Dependencies {
  consumers: Consumers;
  targetOf: TargetOf;
  jobs: JobQueries;
  ordering: Ordering;
  edits: QueueEdits;
  regather: Regather;
}

export class Reorder implements Task {
  readonly name = "applying a change of order";

  constructor(private readonly deps: Dependencies) {}

  /** Takes the first step at once, which is all that a short backlog needs. */
  start(consumer: ConsumerRecord, before?: ConsumerRecord): void {
    if (before && isDeepStrictEqual(keySettingOf(before), keySettingOf(consumer))) {
      this.deps.regather.start(consumer);
      return;
    }
    this.deps.ordering.setCursor(consumer, CLEARING);
    this.advance(consumer);
  }

  dueAt(): number {
    return this.next() ? 0 : NEVER;
  }

  step(): void {
    this.advance(this.next() as ConsumerRecord);
  }

  private next(): ConsumerRecord | undefined {
    return this.deps.consumers.live().find((consumer) => this.deps.ordering.isChanging(consumer));
  }

  private advance(consumer: ConsumerRecord): void {
    const { ordering } = this.deps;
    const from = ordering.cursor(consumer) as number;
    if (from === CLEARING && !this.clearKeys(consumer)) return;
    ordering.setCursor(consumer, consumer.order || consumer.batch ? this.giveKeys(consumer, from) : undefined);
  }

  /** Returns true when no job has an old key. */
  private clearKeys(consumer: ConsumerRecord): boolean {
    const keyed = this.deps.jobs.withOrderKey(consumer.key, STEP);
    for (const job of keyed) this.deps.edits.rekey({ consumer, orderKey: null }, job);
    return keyed.length < STEP;
  }

  /** Returns the seq to go on from, or undefined when every job has its new key. */
  private giveKeys(consumer: ConsumerRecord, from: number): number | undefined {
    const { targetOf, jobs, edits } = this.deps;
    const oldest = [...QUEUED, State.leased].flatMap((state) => jobs.oldest(consumer.key, state, STEP + 1, from));
    const budget = new Budget(STEP);
    for (const job of oldest.sort((a, b) => a.seq - b.seq)) {
      if (budget.isSpent) return job.seq;
      edits.rekey(targetOf(consumer, job.seq, budget), job);
      budget.spendRows(1);
    }
    return undefined;
  }
}

/** The part of the settings that the jobs' order keys come from. */
function keySettingOf({ order, batch }: ConsumerRecord): unknown {
  return batch ? { batchKey: batch.key } : order;
}
