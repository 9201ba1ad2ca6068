// Removing deliveries, identifiers and rejections that have been kept for their time.
import type { Rejections } from "../intake/rejections";
import { type Clock, NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Deliveries } from "../storage/deliveries";
import { seqAt, timeOf } from "../storage/ids";
import type { AgentSettings } from "../storage/settings";
import type { MaintenanceTask } from "./maintenance";
import type { SweepCursors } from "./sweep-cursors";
import { SWEEP_BYTES, SWEEP_ROWS, type Sweeper } from "./sweeper";

const HOUR_MS: number = 3_600_000;

interface Dependencies {
  clock: Clock;
  counters: Counters;
  agent: AgentSettings;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  rejections: Rejections;
  cursors: SweepCursors;
  sweeper: Sweeper;
}

export class Retention implements MaintenanceTask {
  /** When the last pass began, and the seq that it has reached if it is still running. */
  private readonly pass: Counter<{ at: number; from?: number }>;

  constructor(private readonly deps: Dependencies) {
    this.pass = deps.counters.claim("pass", { at: 0 });
  }

  /** Passes are an hour apart, or closer for a short retention, so that steady traffic is removed in batches. */
  dueAt(): number {
    const { dedupe, rejections, cursors } = this.deps;
    const { at, from } = this.pass.get();
    if (from !== undefined) return 0;
    const oldest = cursors.get("expired");
    const oldestExpiresAt = oldest === NEVER ? NEVER : timeOf(oldest) + this.keptMs + 1;
    const due = Math.min(oldestExpiresAt, dedupe.expiresAt ?? NEVER, rejections.expiresAt ?? NEVER);
    return Math.max(due, at + Math.min(HOUR_MS, this.keptMs / 24));
  }

  step(): void {
    const { dedupe, sweeper } = this.deps;
    if (this.pass.get().from === undefined) this.beginPass();
    const { at, from = 0 } = this.pass.get();
    const end = seqAt(at - this.keptMs);
    const reached = sweeper.sweep({ from, end, rows: SWEEP_ROWS, bytes: SWEEP_BYTES, failedToo: true });
    const keysLeft = dedupe.deleteExpired(4 * SWEEP_ROWS);
    this.pass.set({ at, from: reached < end || keysLeft ? reached : undefined });
  }

  // The cursor moves ahead now. A delivery that settles behind the pass moves it back, and is left for the next pass.
  private beginPass(): void {
    const { clock, deliveries, rejections, cursors } = this.deps;
    const from = cursors.get("expired");
    const end = Math.max(seqAt(clock.now - this.keptMs), from === NEVER ? 0 : from);
    this.pass.set({ at: clock.now, from });
    cursors.set("expired", deliveries.firstSeqFrom(end) ?? NEVER);
    rejections.deleteExpired();
  }

  private get keptMs(): number {
    return this.deps.agent.get().limits.retentionDays * 24 * HOUR_MS;
  }
}
