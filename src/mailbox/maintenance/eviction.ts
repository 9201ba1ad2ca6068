// Keeping the mailbox under `maxBytes`, by removing what is worth least. An event that is pending for a required consumer stays.

import type { Quota } from "../intake/quota";
import type { Rejections } from "../intake/rejections";
import { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Attempts } from "../storage/attempts";
import { NEVER } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import { type DedupeIndex, KEY_BYTES } from "../storage/dedupe-index";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { OPEN, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { JobTotals } from "../storage/job-totals";
import type { AgentSettings } from "../storage/settings";
import type { WaitTable } from "../storage/waits";
import type { Overflow } from "./overflow";
import type { Task } from "./scheduler";
import type { SweepName } from "./sweep-cursors";
import { SWEEP_BYTES, SWEEP_ROWS, type Sweeper } from "./sweeper";

/** Earlier attempts keep this share of `maxBytes` for as long as there is history to remove, so a full mailbox still has some. */
const ATTEMPTS_SHARE = 1 / 16;
/** Past identifiers keep this share in the same way. */
const IDENTIFIERS_SHARE = 1 / 4;
/** Removing a delivery costs about as much as removing this many identifiers. */
const KEYS_PER_ROW = 4;
/** The most that one attempt's record holds, about. */
const ATTEMPT_BYTES = 4096;

/** One kind of thing to remove. `free` removes up to `rows` of them, and tries not to free more than `bytes`. */
interface Stage {
  hasAny(): boolean;
  free(rows: number, bytes: number, budget: Budget): void;
}

interface Dependencies {
  counters: Counters;
  agent: AgentSettings;
  consumers: Consumers;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  jobs: JobQueries;
  attempts: Attempts;
  edits: QueueEdits;
  jobTotals: JobTotals;
  quota: Quota;
  rejections: Rejections;
  sweeper: Sweeper;
  overflow: Overflow;
  waitTable: WaitTable;
}

export class Eviction implements Task {
  readonly name = "making room";
  private readonly stages: Stage[];
  private readonly trimmed: Counter<number>;

  constructor(private readonly deps: Dependencies) {
    const { counters, consumers, rejections, overflow, waitTable } = deps;
    this.trimmed = counters.claim("attemptsTrimmed", 0);
    const dropRejection = (_rows: number, _bytes: number, budget: Budget): void => {
      rejections.dropLeastValuable();
      budget.spendRows(2);
    };
    const isRequired = (key: number): boolean => !consumers.get(key)?.bestEffort;
    const failedForRequired = (_: SummaryRow, failedFor: number[]): boolean => failedFor.some(isRequired);
    const waitedFor = this.history("waitedFor", failedForRequired);
    this.stages = [
      { hasAny: () => rejections.hasUnsigned(), free: dropRejection },
      this.identifiers(IDENTIFIERS_SHARE),
      this.earlierAttempts(ATTEMPTS_SHARE),
      this.history("delivered", failedForRequired),
      { ...waitedFor, hasAny: () => waitTable.hasAny && waitedFor.hasAny() },
      { hasAny: () => overflow.hasWaiting(), free: (rows, bytes, budget) => overflow.dropOldest(rows, bytes, budget) },
      this.earlierAttempts(0),
      this.latestAnswers(),
      this.identifiers(0),
      { hasAny: () => rejections.refusalBytes > 0, free: dropRejection },
      this.history("failed", () => false),
      { hasAny: () => rejections.conflictBytes > 0, free: dropRejection },
    ];
  }

  /** How many attempts have lost their record or their response, ever. */
  get attemptsTrimmed(): number {
    return this.trimmed.get();
  }

  dueAt(): number {
    return this.next() ? 0 : NEVER;
  }

  step(): void {
    const budget = new Budget(SWEEP_ROWS, SWEEP_BYTES);
    // It starts with few rows, because under steady traffic each arrival pushes out about one delivery.
    for (let rows = 8, next = this.next(); next && !budget.isSpent; rows *= 2, next = this.next()) {
      next.stage.free(Math.min(rows, budget.rowsLeft), Math.min(next.excessBytes, SWEEP_BYTES), budget);
    }
  }

  /** What to remove next, and how much. Both come from one read of the quota, as a second could remeasure the file and find no excess. */
  private next(): { stage: Stage; excessBytes: number } | undefined {
    const excessBytes = this.deps.quota.usedBytes() - this.deps.agent.get().limits.maxBytes;
    const stage = excessBytes > 0 ? this.stages.find((one) => one.hasAny()) : undefined;
    return stage && { stage, excessBytes };
  }

  private history(name: SweepName, keepFailed: (row: SummaryRow, consumers: number[]) => boolean): Stage {
    const { deliveries, sweeper } = this.deps;
    return {
      hasAny: () => sweeper.hasWork(name, deliveries.lastSeq),
      free: (rows, bytes, budget) =>
        sweeper.removeSettled({ name, to: deliveries.lastSeq, rows, bytes, keepFailed }, budget),
    };
  }

  private identifiers(keptShare: number): Stage {
    const { agent, dedupe, quota } = this.deps;
    const excessBytes = (): number => quota.identifierBytes() - keptShare * agent.get().limits.maxBytes;
    return {
      hasAny: () => excessBytes() > 0,
      free: (rows, bytes, budget) => {
        dedupe.deleteOldest(Math.min(rows * KEYS_PER_ROW, Math.ceil(Math.min(bytes, excessBytes()) / KEY_BYTES)));
        budget.spendRows(rows);
      },
    };
  }

  private earlierAttempts(keptShare: number): Stage {
    const { agent, attempts } = this.deps;
    return {
      hasAny: () => attempts.bytes > keptShare * agent.get().limits.maxBytes,
      free: (rows, bytes, budget) => {
        const count = attempts.deleteOldest(Math.min(rows, Math.ceil(bytes / ATTEMPT_BYTES)));
        this.trimmed.set(this.attemptsTrimmed + count);
        budget.spendRows(count + 1);
      },
    };
  }

  /** The error and the response of pending jobs' latest attempts. Their outcome and status code stay. */
  private latestAnswers(): Stage {
    const { consumers, deliveries, jobs, edits, jobTotals, sweeper } = this.deps;
    const clear = (rows: SummaryRow[]): number => {
      for (const consumer of consumers.all()) {
        const answered = jobs.find(consumer.key, seqsOf(rows), OPEN).filter(({ answerBytes }) => answerBytes > 0);
        edits.clearAnswers(consumer, answered);
        this.trimmed.set(this.attemptsTrimmed + answered.length);
      }
      return rows.length;
    };
    return {
      hasAny: () => jobTotals.get().openAnswerBytes > 0 && sweeper.hasWork("answers", deliveries.lastSeq),
      free: (rows, _bytes, budget) => sweeper.visit({ name: "answers", to: deliveries.lastSeq, rows }, budget, clear),
    };
  }
}
