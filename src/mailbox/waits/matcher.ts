// Deciding which waits an event ends: as it arrives, or when its `deliverAt` comes.

import { isTestEventKey } from "../../contract/arrival";
import { outageOf } from "../../contract/outage";
import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import type { Subject } from "../../payload/subject";
import { command } from "../../protocol/advice";
import { LIMITS, WAITS } from "../../protocol/limits";
import { OWNER, type Party } from "../access/allowances";
import type { Shares } from "../access/share";
import type { Faults } from "../notices/faults";
import { Budget } from "../queue/budget";
import type { Subjects } from "../queue/subjects";
import type { Clock } from "../storage/clock";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import type { Schedule } from "../storage/schedule";
import type { Tokens } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { WaitRow, WaitTable } from "../storage/waits";
import type { WaitLookup } from "./lookup";
import type { Waits } from "./waits";

interface Dependencies {
  clock: Clock;
  signals: Signals;
  tokens: Tokens;
  shares: Shares;
  faults: Faults;
  deliveries: Deliveries;
  subjects: Subjects;
  schedule: Schedule;
  waitTable: WaitTable;
  lookup: WaitLookup;
  waits: Waits;
}

/** A test for one consumer, a request to a wait's URL, and the notice of a wait's end are for no filter of a wait. */
export function isForFilters({ key, webhook }: Pick<SummaryRow, "key" | "webhook">): boolean {
  return webhook !== WAITS && !isTestEventKey(key);
}

export class WaitMatcher {
  readonly name = "ending the waits for a scheduled event";

  constructor(private readonly deps: Dependencies) {
    deps.signals.arrived.listen((row, subject) => {
      if (deps.waitTable.hasAny && row.deliverAt === undefined) this.offer(row, subject, deps.clock.now);
    });
  }

  /** Returns whether the event passes the wait's filter, or else the problem if the filter errs on it. */
  test(
    { party, settings }: Pick<WaitRow, "party" | "settings">,
    { id }: SummaryRow,
    subject: Subject,
  ): boolean | string {
    try {
      return passes(settings.filter, party === OWNER ? subject : subject.within(LIMITS.narrowSteps));
    } catch (fault) {
      if (outageOf(fault)) throw fault;
      if (!(fault instanceof PayloadError)) this.deps.faults.report("applying the filter of a wait", fault);
      // The error's own text may quote the sender, so it is not kept here, where no erasure would find it.
      return `Its filter erred on ${id}, which therefore did not end it. A preview of the filter shows the error ${command("consumers create try --dry-run --where …")}.`;
    }
  }

  dueAt(): number {
    return this.deps.schedule.nextAt;
  }

  step(): void {
    const { signals, deliveries, subjects, schedule, waitTable } = this.deps;
    const budget = new Budget();
    while (!budget.isSpent) {
      const deliverAt = schedule.nextAt;
      const seq = schedule.releaseNext();
      if (seq === undefined) return;
      const [row] = waitTable.hasAny ? deliveries.summaries([seq]) : [];
      if (row) this.offer(row, subjects.of(row, budget), deliverAt);
      signals.released.emit(seq);
      budget.spendRows(2);
    }
  }

  private offer(row: SummaryRow, subject: Subject, at: number): void {
    const { waitTable, lookup, waits } = this.deps;
    const called = row.webhook === WAITS ? waitTable.byCallback(row.key) : undefined;
    if (called?.status === "waiting") waits.end(called, row);
    if (!isForFilters(row)) return;
    for (const wait of lookup.candidates(subject, (party) => this.maySee(party, row))) {
      const result = wait.dueAt > at && this.test(wait, row, subject);
      if (result === true) waits.end(wait, row);
      else if (result) waits.noteProblem(wait, result);
    }
  }

  /** A bound token's wait sees only the events that went to its consumers. */
  private maySee(party: Party, row: SummaryRow): boolean {
    const { shares, tokens } = this.deps;
    if (party === OWNER) return true;
    const token = tokens.get(party);
    return token !== undefined && shares.ofToken(token).visible([row]).length > 0;
  }
}
