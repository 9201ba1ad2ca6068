import { NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";

/** `expired` is the sweep of retention. `delivered` and `failed` are those of eviction. */
export type SweepName = "expired" | "delivered" | "failed";

/** For each sweep, the seq below which it has nothing left to remove. */
export class SweepCursors {
  private readonly cursors: Counter<Record<SweepName, number>>;

  constructor(counters: Counters) {
    this.cursors = counters.claim("swept", { expired: NEVER, delivered: 0, failed: 0 });
  }

  get(sweep: SweepName): number {
    return this.cursors.get()[sweep];
  }

  set(sweep: SweepName, seq: number): void {
    this.cursors.set({ ...this.cursors.get(), [sweep]: seq });
  }

  /** This delivery may have become removable, so every sweep must look at it again. */
  revisit(seq: number): void {
    for (const sweep of ["expired", "delivered", "failed"] as const) if (seq < this.get(sweep)) this.set(sweep, seq);
  }

  /** Runs `work`, and takes back whatever it asked to have revisited. */
  unchangedBy(work: () => void): void {
    const before = this.cursors.get();
    work();
    this.cursors.set(before);
  }
}
