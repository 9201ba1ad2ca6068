// Removing settled deliveries with their jobs. A pending delivery is never removed.
import type { Queue } from "../queue/queue";
import type { Consumers } from "../storage/consumers";
import { type DedupeIndex, dayOf } from "../storage/dedupe-index";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { isOpen, SETTLED, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { SweepCursors } from "./sweep-cursors";

export const SWEEP_ROWS: number = 500;
export const SWEEP_BYTES: number = 64 * 1024 * 1024;

interface Sweep {
  from: number;
  /** The first seq that is out of reach. */
  end: number;
  /** The sweep stops after looking at this many rows, or after removing this many bytes. */
  rows: number;
  bytes: number;
  failedToo: boolean;
}

interface Dependencies {
  consumers: Consumers;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  jobs: JobQueries;
  queue: Queue;
  cursors: SweepCursors;
}

export class Sweeper {
  constructor(private readonly deps: Dependencies) {}

  /** Returns the seq to go on from. */
  sweep({ from, end, rows, bytes, failedToo }: Sweep): number {
    const { consumers, deliveries, jobs } = this.deps;
    const looked = deliveries.summariesIn({ from, to: end - 1 }, rows);
    const states = jobs.statesOf(seqsOf(looked), consumers.all());
    const stays = (state: State): boolean => isOpen(state) || (state === State.failed && !failedToo);
    const leaving: SummaryRow[] = [];
    let reached = from;
    let freed = 0;
    for (const row of looked) {
      if (freed >= bytes) break;
      reached = row.seq + 1;
      if ([...(states.get(row.seq)?.values() ?? [])].some(stays)) continue;
      leaving.push(row);
      freed += row.storedBytes;
    }
    this.remove(leaving);
    return looked.length < rows && freed < bytes ? end : reached;
  }

  private remove(rows: SummaryRow[]): void {
    if (rows.length === 0) return;
    const { consumers, deliveries, dedupe, jobs, queue, cursors } = this.deps;
    // Removing a job asks the sweeps to revisit its delivery, which is needless when the delivery goes too.
    cursors.unchangedBy(() => {
      for (const consumer of consumers.all()) queue.remove(consumer, jobs.find(consumer.key, seqsOf(rows), SETTLED));
    });
    deliveries.delete(rows);
    for (const { seq, key, externalId } of rows) if (externalId !== null) dedupe.addPastKey({ day: dayOf(seq), key });
  }
}
