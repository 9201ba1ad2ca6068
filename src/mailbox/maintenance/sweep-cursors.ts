import { NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";
import type { SeqRange } from "../storage/ids";
import type { Signals } from "../storage/signals";

/** `expired` is the sweep of retention. The others are those of eviction. */
export type SweepName = "expired" | "delivered" | "waitedFor" | "answers" | "failed";

const REMOVING: readonly SweepName[] = ["expired", "delivered", "waitedFor", "failed"];
const MAX_RANGES = 16;

/**
 * What each sweep has yet to look at: everything from its cursor on, and a few ranges behind the cursor.
 * A delivery that settles behind the cursor joins a range, so the sweep never rereads the backlog that lies between.
 */
export class SweepCursors {
  private readonly cursors: Counter<Partial<Record<SweepName, number>>>;
  /** Each list is in ascending order. */
  private readonly behind: Counter<Partial<Record<SweepName, SeqRange[]>>>;

  constructor(counters: Counters, signals: Signals) {
    this.cursors = counters.claim("swept", { expired: NEVER });
    this.behind = counters.claim("sweepRanges", {});
    signals.stored.listen((seq) => this.noteStored(seq));
    signals.released.listen((seq) => this.noteReleased(seq));
    signals.answerStored.listen((seq) => this.revisit("answers", { from: seq, to: seq }));
  }

  /** The oldest range that the sweep has yet to look at. */
  next(sweep: SweepName): SeqRange {
    return this.rangesOf(sweep)[0] ?? { from: this.cursor(sweep), to: NEVER };
  }

  /** The sweep has looked at everything below this seq. */
  advance(sweep: SweepName, seq: number): void {
    const ranges = this.rangesOf(sweep);
    if (ranges.length > 0) {
      this.setRanges(
        sweep,
        ranges.filter(({ to }) => to >= seq).map(({ from, to }) => ({ from: Math.max(from, seq), to })),
      );
    }
    if (seq > this.cursor(sweep)) this.cursors.set({ ...this.cursors.get(), [sweep]: seq });
  }

  private noteStored(seq: number): void {
    if (this.cursor("expired") === NEVER) {
      this.cursors.set({
        ...this.cursors.get(),
        expired: Math.max(seq, (this.rangesOf("expired").at(-1)?.to ?? 0) + 1),
      });
    }
    this.noteReleased(seq);
  }

  /** This delivery may have become removable. */
  private noteReleased(seq: number): void {
    for (const sweep of REMOVING) if (seq < this.cursor(sweep)) this.revisit(sweep, { from: seq, to: seq });
  }

  revisit(sweep: SweepName, { from, to }: SeqRange): void {
    const range = { from, to: Math.min(to, this.cursor(sweep) - 1) };
    const before = this.rangesOf(sweep);
    if (range.to < from || before.some((one) => one.from <= from && range.to <= one.to)) return;
    this.setRanges(sweep, merged([...before, range]));
  }

  private cursor(sweep: SweepName): number {
    return this.cursors.get()[sweep] ?? 0;
  }

  private rangesOf(sweep: SweepName): SeqRange[] {
    return this.behind.get()[sweep] ?? [];
  }

  private setRanges(sweep: SweepName, ranges: SeqRange[]): void {
    this.behind.set({ ...this.behind.get(), [sweep]: ranges.length > 0 ? ranges : undefined });
  }
}

/** Joins the ranges that touch. If too many are left, it also joins the two that are closest. */
function merged(ranges: SeqRange[]): SeqRange[] {
  const result: SeqRange[] = [];
  for (const range of ranges.sort((a, b) => a.from - b.from)) {
    const last = result.at(-1);
    if (last && range.from <= last.to + 1) last.to = Math.max(last.to, range.to);
    else result.push({ ...range });
  }
  if (result.length <= MAX_RANGES) return result;
  const gaps = result.slice(1).map(({ from }, index) => from - (result[index] as SeqRange).to);
  const closest = gaps.indexOf(Math.min(...gaps));
  (result[closest] as SeqRange).to = (result.splice(closest + 1, 1)[0] as SeqRange).to;
  return result;
}
