// Which of the events in a sender's log never arrived, and which gaps a reading of that log has closed.
import { dedupeKey } from "../../contract/arrival";
import type { WebhookRecord } from "../../contract/webhook";
import type { Gap, SentEvent, StoredGaps } from "../../protocol/schemas/catch-up";
import { senderFacts } from "../../protocol/senders";
import { CLOCK_MARGIN_MS, IDENTIFIERS_KEPT_MS } from "../../senders";
import type { Clock } from "../storage/clock";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Gaps } from "./gaps";

export type Verdicts<T> = Record<"missing" | "whileDisabled" | "tooOld", T[]>;

export interface Reading {
  /** The sender posts to another address, which may be another relay. */
  isElsewhere: boolean;
  includeDisabled?: boolean;
  /** Before then the hook may have had other events. */
  hookSince?: number;
  /** The log has nothing from before then, when the hook was made. */
  logFrom?: number;
}

interface Dependencies {
  clock: Clock;
  dedupe: DedupeIndex;
  gaps: Gaps;
}

/** Remembers that a refused request was erased, so that it is not asked for. It never verified, so it makes no event a repeat. */
export function erasedRefusalKey(uid: string, id: string): string {
  return dedupeKey(`${uid} erased`, id);
}

export class Judge {
  constructor(private readonly deps: Dependencies) {}

  /** An event that has left history, or was erased, has arrived too. */
  hasArrived({ uid }: WebhookRecord, id: string): boolean {
    return [dedupeKey(uid, id), erasedRefusalKey(uid, id)].some((key) => this.deps.dedupe.lookUp(key) !== undefined);
  }

  sort<T extends SentEvent>(webhook: WebhookRecord, events: T[], reading: Reading): Verdicts<T> {
    const record = this.deps.gaps.of(webhook);
    const knownFrom = this.knownFrom(webhook, record.gaps);
    // Before this, an event may have arrived under another identifier or at another webhook. So the sender is believed.
    const ownFrom = Math.max(webhook.createdAt - 999, record.identifiedFrom ?? 0, reading.hookSince ?? 0, knownFrom);
    const verdicts: Verdicts<T> = { missing: [], whileDisabled: [], tooOld: [] };
    for (const event of events) {
      if ((event.isDelivered && (reading.isElsewhere || event.at < ownFrom)) || this.hasArrived(webhook, event.id))
        continue;
      if (!reading.includeDisabled && wasDisabled(record, event)) verdicts.whileDisabled.push(event);
      else verdicts[event.at < knownFrom ? "tooOld" : "missing"].push(event);
    }
    return verdicts;
  }

  /** From when on catching up can tell what is missing, and get it. */
  reachOf(webhook: WebhookRecord): number {
    const { clock, gaps } = this.deps;
    const remembered = clock.now - (senderFacts(webhook.provider)?.memoryMs ?? 0);
    const record = gaps.of(webhook);
    return Math.max(remembered, record.loggedFrom ?? 0, this.knownFrom(webhook, record.gaps));
  }

  /** All that the sender's log had from `since` to `startedAt` has arrived, or has been given up on. */
  closeGaps(webhook: WebhookRecord, since: number, startedAt: number, { isElsewhere, logFrom = 0 }: Reading): void {
    this.deps.gaps.noteLogFrom(webhook, logFrom);
    // No gap is older than its webhook, though the clock of a kill is only known roughly.
    const from = Math.max(since <= webhook.createdAt ? 0 : since, this.reachOf(webhook));
    this.deps.gaps.close(webhook, from, ({ to, cause }) => to <= startedAt && !(isElsewhere && cause === "restored"));
  }

  /** An event of this time or later has its identifier here, if it arrived. */
  private knownFrom({ createdAt }: WebhookRecord, gaps: Gap[]): number {
    const { clock, dedupe } = this.deps;
    const kept = clock.now - (dedupe.shortenedReachMs ?? IDENTIFIERS_KEPT_MS);
    // Nothing arrived while the relay was down, so nothing of that time can have been forgotten.
    const down = gaps.find(({ from, to, cause }) => cause === "down" && from < kept && kept <= to);
    return createdAt >= kept ? 0 : (down?.from ?? kept);
  }
}

/** The sender's times are in whole seconds, and by its own clock. So near the edges its 404 decides. */
function wasDisabled({ paused }: StoredGaps, { at, status }: SentEvent): boolean {
  return paused.some(([from, to]) => {
    if (status === 404) return at >= from - CLOCK_MARGIN_MS && at <= to + CLOCK_MARGIN_MS;
    return status === undefined ? at + 999 >= from && at <= to : at >= from && at + 999 <= to;
  });
}
