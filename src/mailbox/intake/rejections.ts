// The latest requests that did not verify, kept so that the owner can see why, and recover them once the secret is right.
// Conflicts are listed with them, but every one is kept, for as long as a failed delivery is.

import { TEST_HEADER } from "../../contract/arrival";
import type { DroppedCounts, RejectedRequest, Rejection } from "../../contract/mailbox";
import { KEPT_PER_WEBHOOK, RANKS, Rank, type RefusalRank, RejectionAllowance, rankOf } from "../../contract/rejection";
import type { WebhookRecord } from "../../contract/webhook";
import { command } from "../../protocol/advice";
import type { Notices } from "../notices/notices";
import type { Activity } from "../storage/activity";
import { type Clock, NEVER } from "../storage/clock";
import {
  type Conflict,
  REJECTIONS_KEPT_MS as KEPT_MS,
  type Kept,
  keptBytesOf,
  type RejectionRow,
  type RejectionTable,
} from "../storage/rejections";
import type { AgentSettings, Source, Webhooks } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { WebhookHealth } from "./webhook-health";

/** Refused requests take at most this many bytes, and at most a quarter of `maxBytes`. */
const KEPT_BYTES = 32 * 1024 * 1024;
const STEP = 500;

interface Dependencies {
  clock: Clock;
  table: RejectionTable;
  agent: AgentSettings;
  webhooks: Webhooks;
  activity: Activity;
  notices: Notices;
  webhookHealth: WebhookHealth;
  signals: Signals;
}

export class Rejections {
  /** By webhook uid. Each of the Worker's isolates has an allowance of its own, and this one bounds them together. */
  private readonly allowances = new Map<string, RejectionAllowance>();

  constructor(private readonly deps: Dependencies) {}

  get bytes(): number {
    return this.deps.table.bytes;
  }

  get conflictBytes(): number {
    return this.deps.table.conflictBytes;
  }

  get refusalBytes(): number {
    return this.bytes === 0 ? 0 : this.bytes - this.conflictBytes;
  }

  record(rejection: Rejection): void {
    const { activity, notices, webhookHealth, signals } = this.deps;
    const webhook = this.deps.webhooks.byUid(rejection.webhook);
    if (!webhook) return;
    const rank = rejection.rank ?? rankOf(true, rejection.size);
    activity.count("rejected", rejection.count);
    if (!webhookHealth.isJunk(webhook, rank !== Rank.unsigned)) {
      notices.webhookRejecting(webhook, rejection.reason);
      if (!rejection.request?.headers[TEST_HEADER]) {
        webhookHealth.noteRejected(webhook, rejection.reason);
        if (rank !== Rank.unsigned || webhook.source) signals.refused.emit(webhook.id, "refused");
      }
    }
    signals.topicChanged.emit("rejections");
    this.keep(rejection, rank);
  }

  private keep(rejection: Kept, rank: RefusalRank): void {
    const { clock, table, agent } = this.deps;
    const uid = rejection.webhook;
    const allowance = this.allowances.get(uid) ?? new RejectionAllowance();
    this.allowances.set(uid, allowance);
    if (!allowance.take(rank, clock.now)) {
      this.addDropped(uid, oneOf(rank));
      return;
    }
    table.insert(rejection, rank, clock.now);
    if ((table.totalsOf(uid).kept[rank] ?? 0) > KEPT_PER_WEBHOOK[rank]) this.dropOldest(uid, rank);
    const maxBytes = Math.min(KEPT_BYTES, agent.get().limits.maxBytes / 4);
    for (let rows = 0; rows < STEP && this.refusalBytes > maxBytes; rows++) this.dropLeastValuable();
  }

  /**
   * Returns false if there is no room for it. A conflict verified, so it raises no alarm about the secret.
   * `repeatOf` is the id of the delivery that it repeats, or "" for a removed one. `fits` says whether so many bytes have room.
   */
  keepConflict(request: Conflict, repeatOf: string, fits: (bytes: number) => boolean, at?: number): boolean {
    const { clock, table, webhooks } = this.deps;
    if (table.hasConflict(request.key)) return true;
    const { uid, id } = webhooks.requireSource(request.webhook);
    const hint =
      `It has the identifier of ${repeatOf || "a removed delivery"} and says something else, so it was answered as a duplicate, and not delivered. ` +
      `If it is an event of its own, accept it ${command(`webhooks accept ${id} ID`)}, and change what identifies an event.`;
    const { size, externalId, eventType } = request;
    const conflict: Kept = { webhook: uid, reason: "conflict", hint, size, externalId, eventType, request };
    // Those that are kept count too, so that one conflict never pushes out another.
    if (!fits(this.conflictBytes + keptBytesOf(conflict))) return false;
    table.insert(conflict, Rank.conflict, at ?? clock.now, repeatOf);
    this.deps.signals.topicChanged.emit("rejections");
    return true;
  }

  conflictsOf({ uid }: WebhookRecord): number {
    return this.deps.table.totalsOf(uid).kept[Rank.conflict] ?? 0;
  }

  /** The kept conflicts that repeat one of these deliveries. */
  conflictsWith(deliveries: { id: string }[]): RejectionRow[] {
    return this.conflictBytes > 0 ? this.deps.table.conflictsWith(deliveries.map(({ id }) => id)) : [];
  }

  hasAny({ uid }: Source): boolean {
    return this.deps.table.totalsOf(uid).kept.some(Boolean);
  }

  /** Counts rejections that the Worker did not pass on, because they came too fast. */
  countDropped(uid: string, dropped: DroppedCounts): void {
    const webhook = this.deps.webhooks.byUid(uid);
    if (!webhook) return;
    if (!this.deps.webhookHealth.isJunk(webhook, dropped.signed > 0)) this.deps.webhookHealth.noteRejected(webhook);
    if (dropped.signed > 0) this.deps.signals.refused.emit(webhook.id, "refused");
    this.deps.activity.count("rejected", dropped.signed + dropped.unsigned);
    this.addDropped(uid, dropped);
  }

  /** How many of a webhook's rejections were not kept. The count starts again after seven days with none. */
  dropped(uid: string): DroppedCounts {
    const { dropped } = this.deps.table.totalsOf(uid);
    return dropped && dropped.at > this.deps.clock.now - KEPT_MS ? dropped : { signed: 0, unsigned: 0 };
  }

  hasUnsigned(): boolean {
    return this.bytes > 0 && this.deps.table.allTotals().some(({ kept }) => kept[Rank.unsigned]);
  }

  /** Drops one of the lowest rank, from the webhook that keeps the most bytes of that rank. So a flood pushes out its own. */
  dropLeastValuable(): void {
    const totals = this.deps.table.allTotals();
    const rank = RANKS.find((one) => totals.some(({ kept }) => kept[one])) as Rank;
    const largest = totals.reduce((most, one) => ((one.bytes[rank] ?? 0) > (most.bytes[rank] ?? 0) ? one : most));
    this.dropOldest(largest.webhook, rank);
  }

  /** Newest first, from the id `highest` down. */
  list({ uid }: Source, limit: number, highest: number, ranks: readonly Rank[] = RANKS): RejectionRow[] {
    const after = ranks.map((rank): [Rank, number] => [rank, this.deps.clock.now - this.keptMs(rank)]);
    return this.deps.table.list(uid, after, highest, limit);
  }

  find({ uid }: Source, id: string): RejectionRow | undefined {
    const row = this.deps.table.find(id);
    return row?.webhook === uid ? row : undefined;
  }

  request<T extends RejectedRequest | Conflict>(rejection: RejectionRow): T | null {
    return this.deps.table.request(rejection);
  }

  /** Returns false if the rejection was gone already. */
  delete(rejection: RejectionRow): boolean {
    return this.deps.table.delete(rejection);
  }

  deleteAllOf({ uid }: WebhookRecord): void {
    this.deps.table.deleteAllOf(uid);
  }

  /** Removes some that are past their time. Returns true if more are left. */
  deleteExpired(): boolean {
    const { clock, table } = this.deps;
    if (this.expiresAt > clock.now) return false;
    table.deleteRefusalsUpTo(clock.now - KEPT_MS, STEP);
    table.deleteConflictsUpTo(clock.now - this.keptMs(Rank.conflict), STEP);
    return this.expiresAt <= clock.now;
  }

  /** When the oldest rejection expires. */
  get expiresAt(): number {
    const { oldestAt = NEVER, oldestConflictAt = NEVER } = this.deps.table;
    return Math.min(NEVER, oldestAt + KEPT_MS, oldestConflictAt + this.keptMs(Rank.conflict));
  }

  private keptMs(rank: Rank): number {
    return rank === Rank.conflict ? this.deps.agent.get().limits.retentionDays * 86_400_000 : KEPT_MS;
  }

  private dropOldest(uid: string, rank: Rank): void {
    this.deps.table.deleteOldest(uid, rank);
    this.addDropped(uid, oneOf(rank));
  }

  private addDropped(uid: string, more: DroppedCounts): void {
    const { signed, unsigned } = this.dropped(uid);
    this.deps.table.setDropped(uid, {
      signed: signed + more.signed,
      unsigned: unsigned + more.unsigned,
      at: this.deps.clock.now,
    });
  }
}

function oneOf(rank: Rank): DroppedCounts {
  return rank === Rank.unsigned ? { signed: 0, unsigned: 1 } : { signed: 1, unsigned: 0 };
}
