// When each webhook's sender is swept for missing events, and how the last sweep went. `sweep-steps.ts` does the work.
//
// A sender may log a request minutes late, and an event that is asked for may take as long. So a sweep that had a cause,
// or found something, is followed by a few more. Together they are one catch-up, with one set of counts.
import type { WebhookRecord } from "../../contract/webhook";
import type { CatchUpCounts, Gap } from "../../protocol/schemas/catch-up";
import { CLOCK_MARGIN_MS, senderOf, wholeLogSince } from "../../senders";
import type { Hook, Sender } from "../../senders/types";
import type { WebhookHealth } from "../intake/webhook-health";
import { type Clock, NEVER } from "../storage/clock";
import type { Database } from "../storage/database";
import { Records } from "../storage/records";
import type { Signals } from "../storage/signals";
import type { Gaps } from "./gaps";
import type { Judge, Reading } from "./judge";
import type { Wanted } from "./wanted";

const HOUR_MS = 3_600_000;
const FOLLOW_UPS_MS: number[] = [3000, 10_000, 30_000, 120_000, 360_000, 600_000];
/** Each sweep looks this far back into the time of the one before. */
const OVERLAP_MS = 30 * 60_000;
/** Anyone can cause a refusal, so refusals start a sweep at most this often. */
const AFTER_REFUSALS_MS = 60_000;
const TOO_MANY = "So many events were asked for to no avail that no more are looked for. Mend the cause, and catch up.";
const MOVED = "Its sender posts to another address, which may be the old relay's. Connect it again.";
const NOTHING: CatchUpCounts = { listed: 0, missing: 0, requested: 0, lost: 0 };

/** A sweep under way. It is stored after each request, so it goes on after a restart. */
export interface Sweep extends Reading, CatchUpCounts {
  startedAt: number;
  since: number;
  /** The sweeps of one catch-up read the same events, so its `listed` is that of the longest. */
  listedBefore: number;
  hook?: Hook;
  cursor?: string;
  /** `cut` if there was no room to remember more missing events. */
  listing?: "whole" | "cut";
  /** The rate limits that it has met in a row. */
  throttles: number;
  /** Why the sender last refused to send an event again. */
  refusal?: string;
}

export interface SweepRecord {
  uid: string;
  /** The webhook's URL, as of the last call that changed it. An alarm has no request to take that from. */
  url?: string;
  sweep?: Sweep;
  /** When the next sweep starts, or the one under way goes on. */
  nextAt: number;
  /** The sender's rate limit lasts until then. */
  throttledUntil?: number;
  /** When the latest sweep started, and the latest that read the whole log. */
  triedAt?: number;
  sweptTo?: number;
  refusalsSweptAt?: number;
  /** How many sweeps this catch-up has had. Unset if the next starts another. */
  round?: number;
  hadGap?: boolean;
  last?: CatchUpCounts & { at: number; awaited?: number; error: string | null };
}

interface Dependencies {
  db: Database;
  clock: Clock;
  signals: Signals;
  webhookHealth: WebhookHealth;
  gaps: Gaps;
  judge: Judge;
  wanted: Wanted;
}

export class Sweeps {
  private readonly records: Records<SweepRecord>;

  constructor(private readonly deps: Dependencies) {
    this.records = new Records<SweepRecord>(deps.db, "sweep", ({ uid }) => uid);
  }

  get edits(): number {
    return this.records.edits;
  }

  of({ uid }: WebhookRecord): SweepRecord {
    return this.records.get(uid) ?? { uid, nextAt: 0 };
  }

  update(webhook: WebhookRecord, changes: Partial<SweepRecord>): void {
    this.records.put({ ...this.of(webhook), ...changes });
  }

  forget(webhook: WebhookRecord): void {
    if (!this.records.get(webhook.uid)) return;
    this.records.delete(this.of(webhook));
    this.deps.wanted.forget(webhook);
  }

  dueAt(webhook: WebhookRecord): number {
    const { sweep, nextAt, throttledUntil = 0 } = this.of(webhook);
    return Math.max(throttledUntil, sweep ? nextAt : Math.min(nextAt, this.newGapAt(webhook)));
  }

  /** Starts the sweep that is due. */
  begin(webhook: WebhookRecord): void {
    const { clock, wanted } = this.deps;
    const hasNewGap = this.newGapAt(webhook) <= clock.now;
    const { round, last } = this.of(webhook);
    if (!hasNewGap) wanted.prune(webhook);
    else if (this.newGaps(webhook).some(isOfRefusals)) this.update(webhook, { refusalsSweptAt: clock.now });
    const missing = hasNewGap ? wanted.renew(webhook, false) : 0;
    // A gap in the middle of a catch-up makes it longer, and its counts go on.
    const counts = round !== undefined && last ? last : { ...NOTHING, missing };
    this.start(webhook, this.sinceFor(webhook), counts, hasNewGap ? 0 : (round ?? 0));
  }

  /** Starts a catch-up over the whole log, in the place of any that is under way. */
  beginWhole(webhook: WebhookRecord, url: string, wishes: { since?: number; includeDisabled?: boolean } = {}): void {
    this.update(webhook, { url, sweptTo: undefined, hadGap: false });
    const missing = this.deps.wanted.renew(webhook, true);
    this.start(webhook, wishes.since ?? this.sinceFor(webhook), { ...NOTHING, missing }, 0, wishes.includeDisabled);
  }

  /** `isPassing` if the error may be gone in a moment. */
  end(webhook: WebhookRecord, error?: { message: string; isPassing: boolean }): void {
    const { clock, judge, wanted, signals } = this.deps;
    const { sweep, round = 0, hadGap, sweptTo } = this.of(webhook);
    const { startedAt, since, listed, listedBefore, missing, requested, listing, refusal, isElsewhere } =
      sweep as Sweep;
    wanted.prune(webhook);
    const { awaited, lost } = wanted.countsOf(webhook);
    const isWhole = !error && listing === "whole";
    // A sweep that the owner began at a later time says nothing of the time before.
    const leavesNoHole = isWhole && since <= this.sinceFor(webhook);
    if (isWhole && awaited === 0) judge.closeGaps(webhook, since, startedAt, sweep as Sweep);
    const hasMoved =
      isElsewhere && (lost > 0 || this.deps.gaps.of(webhook).gaps.some(({ cause }) => cause === "restored"));
    const problem =
      error?.message ||
      (listing === "cut" && awaited === 0 && TOO_MANY) ||
      (awaited > 0 && refusal) ||
      (hasMoved && MOVED) ||
      null;
    const goesOn = error ? error.isPassing : awaited > 0 || hadGap || listing === "cut";
    const pauseMs = goesOn ? FOLLOW_UPS_MS[round] : undefined;
    this.update(webhook, {
      sweep: undefined,
      sweptTo: leavesNoHole ? startedAt : sweptTo,
      nextAt: clock.now + (pauseMs ?? HOUR_MS),
      round: pauseMs === undefined ? undefined : round + 1,
      hadGap: hadGap && pauseMs !== undefined,
      last: {
        at: clock.now,
        listed: Math.max(listed, listedBefore),
        missing,
        requested,
        lost,
        awaited,
        error: problem,
      },
    });
    signals.topicChanged.emit("rejections");
  }

  private start(
    webhook: WebhookRecord,
    since: number,
    counts: CatchUpCounts,
    round: number,
    includeDisabled?: boolean,
  ): void {
    const { clock, gaps, judge } = this.deps;
    const { listed, missing, requested, lost } = counts;
    const reach = judge.reachOf(webhook);
    this.update(webhook, {
      sweep: {
        startedAt: clock.now,
        since,
        listed: 0,
        missing,
        requested,
        lost,
        includeDisabled,
        isElsewhere: false,
        throttles: 0,
        listedBefore: listed,
      },
      nextAt: clock.now,
      triedAt: clock.now,
      round,
      hadGap:
        this.of(webhook).hadGap || gaps.of(webhook).gaps.some(({ to }) => to > Math.max(reach, clock.now - OVERLAP_MS)),
    });
  }

  private sinceFor(webhook: WebhookRecord): number {
    const { clock, gaps, judge } = this.deps;
    const reach = judge.reachOf(webhook);
    const starts = gaps.of(webhook).gaps.flatMap(({ from, to }) => (to > reach ? from : []));
    const whole = wholeLogSince(senderOf(webhook.provider) as Sender, webhook.createdAt, starts, clock.now);
    const { sweptTo = 0 } = this.of(webhook);
    return Math.max(whole, Math.min(sweptTo - OVERLAP_MS, Math.min(NEVER, ...starts) - CLOCK_MARGIN_MS));
  }

  /** When a gap that no sweep has seen calls for one. That is once its cause has gone. */
  private newGapAt(webhook: WebhookRecord): number {
    const { refusalsSweptAt = 0 } = this.of(webhook);
    const times = this.newGaps(webhook).map((gap) => {
      if (gap.cause === "refused" && this.deps.webhookHealth.statusOf(webhook) === "failing") return NEVER;
      return isOfRefusals(gap) ? Math.max(gap.to, refusalsSweptAt + AFTER_REFUSALS_MS) : gap.to;
    });
    return Math.min(NEVER, ...times);
  }

  /** A sweep that ran while requests were still being refused has not seen the end of their gap. */
  private newGaps(webhook: WebhookRecord): Gap[] {
    const { triedAt = 0, refusalsSweptAt = 0 } = this.of(webhook);
    const isNew = (gap: Gap): boolean => gap.to > (isOfRefusals(gap) ? refusalsSweptAt : triedAt);
    return this.deps.gaps.of(webhook).gaps.filter(isNew);
  }
}

function isOfRefusals({ cause }: Gap): boolean {
  return cause === "refused" || cause === "full" || cause === "fault";
}
