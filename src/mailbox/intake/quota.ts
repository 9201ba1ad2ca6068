// How full the mailbox is, against the agent's limits.

import { command, warningOf } from "../../protocol/advice";
import type { Limits } from "../../protocol/schemas/agents";
import { OWNER, type Party } from "../access/allowances";
import type { Backlog } from "../queue/backlog";
import type { Attempts } from "../storage/attempts";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import type { Database } from "../storage/database";
import { type DedupeIndex, KEY_BYTES } from "../storage/dedupe-index";
import type { Deliveries } from "../storage/deliveries";
import { ROW_BYTES } from "../storage/job";
import type { JobTotals } from "../storage/job-totals";
import type { AgentSettings } from "../storage/settings";
import type { WaitTable } from "../storage/waits";
import { type Loans, noRoomToLend, SHARE_OF_ALL, SHARE_OF_ONE, takesRoom } from "./loans";
import type { Rejections } from "./rejections";

/** The file may be this much larger than `maxBytes`, for settings, past identifiers and SQLite's own pages. */
const SLACK_BYTES = 32 * 1024 * 1024;
/** The part of that slack that past identifiers have. More of them count against `maxBytes`, and can be evicted. */
const IDENTIFIER_SLACK_BYTES = 24 * 1024 * 1024;
/** SQLite keeps its pages at least a third full. Whatever else makes the file larger is not the pending events' doing. */
const MAX_OVERHEAD = 3;
/** The file is measured again when the rows have grown or shrunk by this much. */
const REMEASURE_BYTES = 256 * 1024;
export const NEARLY_FULL = 0.8;

interface Dependencies {
  db: Pick<Database, "fileBytes">;
  counters: Counters;
  agent: AgentSettings;
  consumers: Consumers;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  attempts: Attempts;
  jobTotals: JobTotals;
  backlog: Backlog;
  loans: Loans;
  waitTable: WaitTable;
  rejections: Rejections;
}

export class Quota {
  /** The stored bytes of the first event that did not fit since the last one that did. */
  private readonly turnedAway: Counter<number | undefined>;
  /** By how much the file, less its slack, was larger than the rows when those had `rowBytes`. */
  private measured: { rowBytes: number; overhead: number; reads: number } | null = null;

  constructor(private readonly deps: Dependencies) {
    this.turnedAway = deps.counters.claim<number | undefined>("refusedWeight", undefined);
  }

  /** What counts against `maxBytes`: all rows, or the file if that is larger, since the file is what Cloudflare limits. */
  usedBytes(): number {
    const rowBytes = this.rowBytes();
    const { measured } = this;
    // Settings can grow the file while the rows stay level, so an old measurement is renewed too.
    if (measured && Math.abs(rowBytes - measured.rowBytes) < REMEASURE_BYTES && ++measured.reads < 1000) {
      return rowBytes + measured.overhead;
    }
    this.measured = { rowBytes, overhead: Math.max(0, this.deps.db.fileBytes - SLACK_BYTES - rowBytes), reads: 0 };
    return rowBytes + this.measured.overhead;
  }

  /** What the identifiers of removed deliveries take of `maxBytes`. */
  identifierBytes(): number {
    return Math.max(0, this.deps.dedupe.pastKeys * KEY_BYTES - IDENTIFIER_SLACK_BYTES);
  }

  /** Whether one more pending event fits. Only what eviction cannot remove counts here, less what is lent. */
  fits(storedBytes: number): boolean {
    const { events, bytes } = this.deps.loans.total;
    return this.shareWith(storedBytes - bytes, 1 - events) <= 1;
  }

  /** Whether a narrow token may make one more event pending. */
  canLend(party: Party, storedBytes: number): boolean {
    const hasRoom = (): boolean => this.deps.backlog.pending === 0 || this.shareWith(storedBytes) <= 1;
    return party === OWNER || (hasRoom() && this.deps.loans.canLend(party, storedBytes));
  }

  /** Lends the room for an event that is about to be pending for `targets`, or throws a 409. */
  borrow(party: Party, storedBytes: number, targets: ConsumerRecord[]): void {
    if (targets.some(takesRoom) && !this.canLend(party, storedBytes)) throw noRoomToLend();
    this.deps.loans.lend(party, storedBytes, targets);
  }

  /** Whether this party's waits may hold one more unread event. A narrow token's take none of the senders' room. */
  canKeepUnread(party: Party, storedBytes: number): boolean {
    const { agent, waitTable } = this.deps;
    const fits = (isMeant: (one: Party) => boolean, share: number): boolean => {
      const { unread } = waitTable.useOf(isMeant);
      return unread === 0 || unread + storedBytes <= agent.get().limits.maxBytes * share;
    };
    return (
      party === OWNER || (fits((one) => one === party, SHARE_OF_ONE) && fits((one) => one !== OWNER, SHARE_OF_ALL))
    );
  }

  /** Like `fits`, for a sender's event. The mailbox counts as full for as long as an event that it turned away would not fit. */
  admit(storedBytes: number): boolean {
    const fits = this.fits(storedBytes);
    this.turnedAway.set(fits ? undefined : (this.turnedAway.get() ?? storedBytes));
    return fits;
  }

  /** The share of the nearer limit that pending events would take, with one more of this size. */
  shareWith(storedBytes: number, events: number = 1): number {
    const { maxPending, maxBytes } = this.deps.agent.get().limits;
    return Math.max((this.deps.backlog.pending + events) / maxPending, (this.pinnedBytes() + storedBytes) / maxBytes);
  }

  /** From 0 to 1, by the nearer limit. */
  fullness(): number {
    const { maxPending, maxBytes } = this.deps.agent.get().limits;
    const turnedAway = this.turnedAway.get();
    if (turnedAway !== undefined && !this.fits(turnedAway)) return 1;
    return Math.max(this.deps.backlog.pending / maxPending, this.pinnedBytes() / maxBytes);
  }

  /** Like `fullness`, but with the records of attempts too. Those are trimmed before a sender is turned away. */
  fullnessWithAttempts(): number {
    const { agent, attempts, jobTotals } = this.deps;
    const bytes = this.pinnedBytes() + attempts.bytes + jobTotals.get().openAnswerBytes;
    return Math.max(this.fullness(), bytes / agent.get().limits.maxBytes);
  }

  /** Set while identifiers are kept for less than their week. */
  identifiersWarning(): string | undefined {
    const reachMs = this.deps.dedupe.shortenedReachMs;
    if (reachMs === undefined) return undefined;
    const minutes = Math.floor(reachMs / 60_000);
    const reach = minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} hours`;
    return (
      `The oldest identifiers were removed for room. Those that are left reach back ${reach}, and not 7 days, ` +
      "so a sender's later repeat may be stored again. Raise the storage limit, maxBytes, to keep more."
    );
  }

  warning(): string | null {
    return warningOf(this.fullnessWarning(), this.identifiersWarning()) ?? null;
  }

  fullnessWarning(): string | null {
    const { consumers, backlog } = this.deps;
    if (this.fullnessWithAttempts() < NEARLY_FULL) return null;
    const required = consumers.live().filter(({ bestEffort }) => !bestEffort);
    const [largest] = required.sort((a, b) => backlog.pendingOf(b) - backlog.pendingOf(a));
    const holds = largest && `The consumer "${largest.id}" holds ${backlog.pendingOf(largest)} pending events.`;
    if (this.fullness() < NEARLY_FULL) {
      const full = `The mailbox is ${percent(this.fullnessWithAttempts())}% full, with the records of failed attempts.`;
      return `${full} At 100% the oldest of those are trimmed. ${holds ?? ""} Mend what is failing, or raise the storage limit, maxBytes.`;
    }
    if (this.ownersUnreadBytes() > backlog.pendingBytes)
      return `The mailbox is ${percent(this.fullness())}% full, mostly of the events of waits that nobody has read. Read or cancel those waits ${command("waits list --status matched")}, or raise the limits.`;
    if (backlog.pending === 0) return "An event is larger than the limit maxBytes, so its sender gets 502. Raise it.";
    const full = `The mailbox is ${percent(this.fullness())}% full, and senders get 502 when it has no room.`;
    if (!largest || backlog.pendingOf(largest) === 0)
      return `${full} The backlog of a changed consumer is being released.`;
    const bestEffort = command(`consumers update ${largest.id} --best-effort`);
    return `${full} ${holds} Read them, or raise the limits. If it may lose its oldest, make it best-effort ${bestEffort}.`;
  }

  /** What lowering the limits to these would do at once. */
  warningAbout({ maxPending, maxBytes, retentionDays }: Limits): string | undefined {
    const { pending } = this.deps.backlog;
    const before = this.deps.agent.get().limits;
    const lessBytes = maxBytes < Math.min(before.maxBytes, this.usedBytes());
    const isFull =
      (maxPending < before.maxPending && maxPending <= pending) || (lessBytes && maxBytes <= this.pinnedBytes());
    return warningOf(
      isFull && `The backlog of ${pending} fills the new limit, so senders get 502 until it has been read.`,
      (lessBytes || retentionDays < before.retentionDays) &&
        "Settled deliveries beyond the new limits are deleted for good. Pending ones stay.",
    );
  }

  private rowBytes(): number {
    const { deliveries, attempts, jobTotals, rejections, waitTable } = this.deps;
    const { rows, openAnswerBytes, settledAnswerBytes } = jobTotals.get();
    const jobBytes = rows * ROW_BYTES + openAnswerBytes + settledAnswerBytes;
    return (
      deliveries.bytes + jobBytes + attempts.bytes + rejections.bytes + waitTable.useOf().bytes + this.identifierBytes()
    );
  }

  private ownersUnreadBytes(): number {
    return this.deps.waitTable.useOf((party) => party === OWNER).unread;
  }

  /** The bytes that eviction cannot free: what is pending or is a wait's unread event, with its share of the file's overhead. */
  private pinnedBytes(): number {
    const { backlog, deliveries } = this.deps;
    const bytes =
      Math.min(deliveries.bytes, backlog.pendingBytes + this.ownersUnreadBytes()) + backlog.requiredJobs * ROW_BYTES;
    return bytes === 0 ? 0 : bytes * Math.min(MAX_OVERHEAD, this.usedBytes() / this.rowBytes());
  }
}

function percent(share: number): number {
  return Math.min(100, Math.floor(share * 100));
}
