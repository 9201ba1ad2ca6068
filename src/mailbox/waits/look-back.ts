// Finding, in history, the oldest event that a new wait would have matched.
import type { Share } from "../access/share";
import type { Search } from "../history/search";
import { Budget } from "../queue/budget";
import type { Subjects } from "../queue/subjects";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { seqAt } from "../storage/ids";
import type { Schedule } from "../storage/schedule";
import type { WaitRow } from "../storage/waits";
import { isForFilters, type WaitMatcher } from "./matcher";

const SCHEDULED_PER_STEP = 100;

/** A search that takes several steps, so that senders get in between. */
export interface Looking {
  wait: Pick<WaitRow, "party" | "settings">;
  share: Share;
  since: number;
  /** Every delivery up to this seq has been looked at. */
  doneTo: number;
  /** The matches whose `deliverAt` had yet to come. It may come before the search is done. */
  held: SummaryRow[];
  found?: SummaryRow;
  problem?: string;
}

interface Dependencies {
  deliveries: Deliveries;
  schedule: Schedule;
  subjects: Subjects;
  search: Search;
  matcher: WaitMatcher;
}

export class LookBack {
  constructor(private readonly deps: Dependencies) {}

  /** Returns true once a match has been found, or the newest delivery has been looked at. */
  step(looking: Looking): boolean {
    const { deliveries, schedule, search } = this.deps;
    const { share, since } = looking;
    const budget = new Budget();
    const goesOn = (row: SummaryRow): boolean => this.look(looking, row, budget);

    // An event that was published before `since` counts if its `deliverAt` came after.
    const from = seqAt(since);
    const late =
      looking.doneTo < from - 1 ? schedule.releasedSince(since, looking.doneTo, from, SCHEDULED_PER_STEP) : [];
    for (const row of deliveries.summaries(late)) {
      if (budget.isSpent) return false;
      if (share.visible([row]).length > 0 && !goesOn(row)) return true;
      looking.doneTo = row.seq;
    }
    if (late.length === SCHEDULED_PER_STEP) return false;

    const range = { from: Math.max(from, looking.doneTo + 1), to: deliveries.lastSeq };
    const query = { filter: {}, share, range, newestFirst: false, expected: 64, onlyWithJob: false };
    const rest = search.run(query, budget, goesOn);
    if (rest) looking.doneTo = rest.from - 1;
    if (!rest) looking.found ??= looking.held.find(({ seq }) => schedule.of(seq)?.isHeld === 0);
    return rest === null || looking.found !== undefined;
  }

  private look(looking: Looking, row: SummaryRow, budget: Budget): boolean {
    const { schedule, subjects, matcher } = this.deps;
    budget.spendLookups(2);
    const result = isForFilters(row) && matcher.test(looking.wait, row, subjects.of(row, budget));
    if (typeof result === "string") looking.problem ??= result;
    if (result === true && schedule.of(row.seq)?.isHeld) looking.held.push(row);
    else if (result === true) looking.found = row;
    return looking.found === undefined;
  }
}
