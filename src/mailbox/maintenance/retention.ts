// Removing deliveries, identifiers and rejections that have been kept for their time.
// A delivery's time runs from its arrival, or from its failure if it failed, so that its owner can still replay it.
import type { Rejections } from "../intake/rejections";
import { Budget } from "../queue/budget";
import { type Clock, NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { type SeqRange, seqAt, timeOf } from "../storage/ids";
import type { JobQueries } from "../storage/job-queries";
import type { AgentSettings } from "../storage/settings";
import type { Task } from "./scheduler";
import type { SweepCursors } from "./sweep-cursors";
import { SWEEP_BYTES, SWEEP_ROWS, type Sweeper } from "./sweeper";

const HOUR_MS = 3_600_000;
/** Recent failures are looked at again at most this often in one retention period, which bounds the rows read. */
const REVISITS = 30;

/** The range of deliveries that were kept only for a recent failure, and the oldest of those failures. */
interface RecentFailures extends SeqRange {
  failedAt: number;
  /** When the first of them was kept. */
  keptAt: number;
}

interface Dependencies {
  clock: Clock;
  counters: Counters;
  agent: AgentSettings;
  deliveries: Deliveries;
  jobs: JobQueries;
  dedupe: DedupeIndex;
  rejections: Rejections;
  cursors: SweepCursors;
  sweeper: Sweeper;
}

export class Retention implements Task {
  readonly name = "removing what is past its retention";
  /** When the last pass began, and whether it is still running. */
  private readonly pass: Counter<{ at: number; running?: boolean }>;
  private readonly recentFailures: Counter<RecentFailures | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.pass = deps.counters.claim("pass", { at: 0 });
    this.recentFailures = deps.counters.claim<RecentFailures | undefined>("recentFailures", undefined);
  }

  /** Passes are an hour apart, or closer for a short retention, so that steady traffic is removed in batches. */
  dueAt(): number {
    const { clock, dedupe, rejections, cursors } = this.deps;
    const { at, running } = this.pass.get();
    if (running) return 0;
    const oldest = cursors.next("expired").from;
    const oldestExpiresAt = oldest === NEVER ? NEVER : timeOf(oldest) + this.keptMs + 1;
    const due = Math.min(oldestExpiresAt, this.failuresExpireAt, dedupe.expiresAt ?? NEVER, rejections.expiresAt);
    return Math.max(due, clock.fromStored(at) + Math.min(HOUR_MS, this.keptMs / 24));
  }

  step(): void {
    const { clock, deliveries, dedupe, rejections, cursors, sweeper } = this.deps;
    if (!this.pass.get().running) this.beginPass();
    const { at } = this.pass.get();
    const cutoff = clock.fromStored(at) - this.keptMs;
    const to = seqAt(cutoff) - 1;
    const keepFailed = (row: SummaryRow, consumers: number[]): boolean => this.keepIfRecent(row, consumers, cutoff);
    const budget = new Budget(SWEEP_ROWS, SWEEP_BYTES);
    while (sweeper.hasWork("expired", to) && !budget.isSpent) {
      sweeper.removeSettled({ name: "expired", to, rows: SWEEP_ROWS, bytes: SWEEP_BYTES, keepFailed }, budget);
    }
    const left = [sweeper.hasWork("expired", to), dedupe.deleteExpired(4 * SWEEP_ROWS), rejections.deleteExpired()];
    this.pass.set({ at, running: left.includes(true) });
    // The cursor moves on to the oldest delivery that is left, whose time the next pass waits for.
    if (!left[0]) cursors.advance("expired", deliveries.firstSeqFrom(cursors.next("expired").from) ?? NEVER);
  }

  private beginPass(): void {
    const { clock, cursors } = this.deps;
    this.pass.set({ at: clock.toStored(clock.now), running: true });
    if (this.failuresExpireAt > clock.now) return;
    cursors.revisit("expired", this.recentFailures.get() as RecentFailures);
    this.recentFailures.set(undefined);
  }

  private keepIfRecent({ seq }: SummaryRow, consumers: number[], cutoff: number): boolean {
    const failedAt = this.deps.jobs.lastFailureAt(seq, consumers);
    if (failedAt < cutoff) return false;
    const known = this.recentFailures.get() ?? { from: seq, to: seq, failedAt, keptAt: this.deps.clock.now };
    this.recentFailures.set({
      from: Math.min(known.from, seq),
      to: Math.max(known.to, seq),
      failedAt: Math.min(known.failedAt, failedAt),
      keptAt: known.keptAt,
    });
    return true;
  }

  private get failuresExpireAt(): number {
    const recent = this.recentFailures.get();
    return recent ? Math.max(recent.failedAt + this.keptMs + 1, recent.keptAt + this.keptMs / REVISITS) : NEVER;
  }

  private get keptMs(): number {
    return this.deps.agent.get().limits.retentionDays * 24 * HOUR_MS;
  }
}
