// Walking through deliveries, oldest first, for retention and eviction. A delivery with an open job is never removed,
// unless that job is of a consumer on standby.

import type { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Consumers } from "../storage/consumers";
import { type DedupeIndex, dayOf } from "../storage/dedupe-index";
import type { Deliveries, DeliveryRow, SummaryRow } from "../storage/deliveries";
import { fingerprintOf } from "../storage/gist";
import { expandedBytesOf, isOpen, QUEUED, SETTLED, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Schedule } from "../storage/schedule";
import type { Signals } from "../storage/signals";
import type { WaitTable } from "../storage/waits";
import type { SweepCursors, SweepName } from "./sweep-cursors";

const MAX_ROWS = 500;

interface Sweep {
  name: SweepName;
  /** The last seq that is in reach. */
  to: number;
  /** The sweep looks at this many deliveries at most, and stops once it has removed this many bytes. */
  rows: number;
  bytes: number;
  /** Whether to keep a settled delivery that failed for these consumers. */
  keepFailed(row: SummaryRow, consumers: number[]): boolean;
}

interface Dependencies {
  consumers: Consumers;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  jobs: JobQueries;
  edits: QueueEdits;
  cursors: SweepCursors;
  signals: Signals;
  schedule: Schedule;
  waitTable: WaitTable;
}

export class Sweeper {
  constructor(private readonly deps: Dependencies) {}

  hasWork(name: SweepName, to: number): boolean {
    return this.deps.cursors.next(name).from <= to;
  }

  /** Removes settled deliveries from the sweep's next range. */
  removeSettled(sweep: Sweep, budget: Budget): void {
    const { consumers, jobs, schedule, waitTable } = this.deps;
    this.visit(sweep, budget, (rows) => {
      const states = jobs.statesOf(seqsOf(rows), consumers.all());
      const scheduled = schedule.held(seqsOf(rows));
      // A wait's event goes only once it has been read, and then only after the other delivered ones.
      const waitedFor = waitTable.holding(seqsOf(rows), { isUnread: ["waitedFor", "failed"].includes(sweep.name) });
      const leaving: SummaryRow[] = [];
      let freed = 0;
      let looked = 0;
      for (const row of rows) {
        if (freed >= sweep.bytes) break;
        looked += 1;
        if (scheduled.has(row.seq) || waitedFor.has(row.seq)) continue;
        const own = [...(states.get(row.seq) ?? [])];
        if (own.some(([key, state]) => isOpen(state) && !consumers.get(key)?.standby)) continue;
        const failed = own.filter(([, state]) => state === State.failed).map(([key]) => key);
        if (failed.length > 0 && sweep.keepFailed(row, failed)) continue;
        leaving.push(row);
        freed += row.storedBytes;
      }
      this.remove(leaving, budget);
      return looked;
    });
  }

  /** Hands `work` the next deliveries of a sweep, and moves the sweep past as many of them as `work` returns. */
  visit(
    { name, to, rows }: Pick<Sweep, "name" | "to" | "rows">,
    budget: Budget,
    work: (rows: SummaryRow[]) => number,
  ): void {
    const { consumers, deliveries, cursors } = this.deps;
    const next = cursors.next(name);
    const range = { from: next.from, to: Math.min(next.to, to) };
    // Each delivery may have a job for every consumer.
    const rowsEach = Math.max(1, consumers.all().length / 4);
    const limit = Math.min(rows, MAX_ROWS, Math.ceil(budget.rowsLeft / rowsEach));
    const found = deliveries.summariesIn(range, limit);
    const done = work(found);
    budget.spendRows(Math.max(1, done) * rowsEach);
    const reachedEnd = done === found.length && found.length < limit;
    cursors.advance(name, reachedEnd ? range.to + 1 : (found[done - 1] as SummaryRow).seq + 1);
  }

  /** Removes deliveries that have no open job, except for a consumer on standby. */
  remove(rows: SummaryRow[], budget: Budget, isErasure: boolean = false): void {
    if (rows.length === 0) return;
    const { consumers, deliveries, dedupe, jobs, edits } = this.deps;
    for (const consumer of consumers.all()) {
      if (consumer.standby) edits.drop(consumer, jobs.find(consumer.key, seqsOf(rows), QUEUED));
      edits.remove(consumer, jobs.find(consumer.key, seqsOf(rows), SETTLED));
      if (consumer.deleted && !jobs.hasAny(consumer.key)) consumers.delete(consumer);
    }
    for (const { seq, key, externalId, storedBytes, savedBytes } of rows) {
      const day = dayOf(seq);
      if (isErasure) dedupe.addErasedKey(key, externalId === null ? undefined : this.fingerprintAt(seq));
      else if (externalId !== null && dedupe.keepsKeysOf(day))
        dedupe.addPastKey({ day, key, fingerprint: this.fingerprintAt(seq) });
      budget.spendBytes(expandedBytesOf({ storedBytes, savedBytes }));
    }
    deliveries.delete(rows);
    this.deps.signals.removed.emit(rows);
  }

  private fingerprintAt(seq: number): string {
    const { deliveries } = this.deps;
    const row = deliveries.get(seq) as DeliveryRow;
    return fingerprintOf(row, deliveries.parts(row));
  }
}

/** The budget of one step of a sweep. Removing a body costs far less than searching it. */
export const SWEEP_ROWS = MAX_ROWS;
export const SWEEP_BYTES = 64 * 1024 * 1024;
