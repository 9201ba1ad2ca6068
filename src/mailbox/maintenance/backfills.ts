// Replaying every delivery that matches a filter, oldest first. Its progress is stored, so it survives a restart.
import { tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { randomId } from "../../runtime/random";
import type { Search, SearchResult } from "../history/search";
import type { Replay } from "../queue/replay";
import { storedSubject } from "../queue/routing";
import { type Clock, NEVER } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { Deliveries } from "../storage/deliveries";
import type { SeqRange } from "../storage/ids";
import type { Records } from "../storage/records";
import type { MaintenanceTask } from "./maintenance";

const STEP: number = 500;
const COUNTING_STEP: number = 5000;

/** Its range is what is left to look at. */
export interface BackfillRecord extends SeqRange {
  id: string;
  filter: DeliveryFilter;
  matched: number;
  queued: number;
  createdAt: number;
}

interface Dependencies {
  clock: Clock;
  records: Records<BackfillRecord>;
  consumers: Consumers;
  deliveries: Deliveries;
  search: Search;
  replay: Replay;
}

export class Backfills implements MaintenanceTask {
  constructor(private readonly deps: Dependencies) {}

  running(): readonly BackfillRecord[] {
    return this.deps.records.all();
  }

  /** Counts the matches at the start of a range, and returns what is left of the range. */
  count(filter: DeliveryFilter, range: SeqRange): { matched: number; rest: SeqRange | null } {
    const { deliveries, replay } = this.deps;
    const { found, rest } = this.find(filter, range, COUNTING_STEP);
    const wanted = found.filter(
      ({ row, states }) => replay.targetsOf(states, storedSubject(deliveries, row), filter).length > 0,
    );
    return { matched: wanted.length, rest };
  }

  /** Takes the first step at once. Returns the backfill's id if it has more to do. */
  start(filter: DeliveryFilter, range: SeqRange, matched: number): string | null {
    const { clock, records } = this.deps;
    if (this.running().length >= LIMITS.backfillsPerAgent) throw tooMany("running backfill", LIMITS.backfillsPerAgent);
    const id = `bf_${randomId(12)}`;
    this.advance({ id, filter, ...range, matched, queued: 0, createdAt: clock.now });
    return records.get(id)?.id ?? null;
  }

  dueAt(): number {
    return this.running().length > 0 ? 0 : NEVER;
  }

  step(): void {
    this.advance(this.running()[0] as BackfillRecord);
  }

  private advance(backfill: BackfillRecord): void {
    const { records, consumers, deliveries, replay } = this.deps;
    const { filter } = backfill;
    const consumerGone = filter.consumer && !consumers.find(filter.consumer);
    const { found, rest } = consumerGone ? { found: [], rest: null } : this.find(filter, backfill, STEP);
    let { queued } = backfill;
    for (const { row, states } of found) {
      const subject = storedSubject(deliveries, row);
      const targets = replay.targetsOf(states, subject, filter);
      replay.requeue(row, subject, targets);
      queued += Number(targets.length > 0);
    }
    if (rest) records.put({ ...backfill, from: rest.from, queued });
    else records.delete(backfill);
  }

  private find(filter: DeliveryFilter, { from, to }: SeqRange, limit: number): SearchResult {
    const { consumers, search } = this.deps;
    const readsBodies = consumers
      .live()
      .some((c) => c.filter?.match || c.filter?.except || typeof c.order === "object");
    return search.run({ filter, range: { from, to }, newestFirst: false, limit, onlyWithJob: false, readsBodies });
  }
}
