// The latest requests that did not verify, kept so that the owner can see why, and recover them once the secret is right.
import { TEST_HEADER } from "../../contract/arrival";
import type { Arrival, DroppedCounts, RejectedRequest, Rejection } from "../../contract/mailbox";
import { KEPT_PER_WEBHOOK, RANKS, Rank, RECOVERABLE_BYTES, RejectionAllowance, rankOf } from "../../contract/rejection";
import type { WebhookRecord } from "../../contract/webhook";
import { command } from "../../protocol/advice";
import type { Notices } from "../notices/notices";
import type { Activity } from "../storage/activity";
import { type Clock, NEVER } from "../storage/clock";
import type { Conflict, Kept } from "../storage/rejections";
import { REJECTIONS_KEPT_MS as KEPT_MS, type RejectionRow, type RejectionTable } from "../storage/rejections";
import type { AgentSettings, Webhooks } from "../storage/settings";
import type { WebhookHealth } from "./webhook-health";

/** Rejections take at most this many bytes, and at most a quarter of `maxBytes`. */
const KEPT_BYTES: number = 32 * 1024 * 1024;
const STEP: number = 500;

interface Dependencies {
  clock: Clock;
  table: RejectionTable;
  agent: AgentSettings;
  webhooks: Webhooks;
  activity: Activity;
  notices: Notices;
  webhookHealth: WebhookHealth;
  onRejected(): void;
}

export class Rejections {
  /** By webhook uid. Each of the Worker's isolates has an allowance of its own, and this one bounds them together. */
  private readonly allowances: Map<string, RejectionAllowance> = new Map();

  constructor(private readonly deps: Dependencies) {}

  get bytes(): number {
    return this.deps.table.bytes;
  }

  record(rejection: Rejection): void {
    const { activity, notices, webhookHealth, onRejected } = this.deps;
    const webhook = this.webhookOf(rejection.webhook);
    if (!webhook) return;
    const rank = rejection.rank ?? rankOf(true, rejection.size);
    activity.count("rejected", rejection.count);
    notices.webhookRejecting(webhook, rejection.reason);
    if (!rejection.request?.headers[TEST_HEADER]) webhookHealth.noteRejected(webhook, rejection.reason);
    onRejected();
    this.keep(rejection, rank);
  }

  private keep(rejection: Kept, rank: Rank): void {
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
    for (let rows = 0; rows < STEP && table.bytes > maxBytes; rows++) this.dropLeastValuable();
  }

  /** A conflict verified, so it raises no alarm about the secret. `earlier` is the id of the delivery that it repeats. */
  recordConflict(arrival: Arrival, body: Uint8Array, earlier: string): void {
    const { table, webhooks } = this.deps;
    const { uid, id } = webhooks.require(arrival.webhook);
    if (table.hasConflict(uid, arrival.key)) return;
    this.deps.onRejected();
    const hint =
      `It has the identifier of ${earlier} and another body, so it was answered as a duplicate, and not delivered. ` +
      `If it is an event of its own, accept it ${command(`webhooks accept ${id} ID`)}, and change what identifies an event.`;
    const request = body.length <= RECOVERABLE_BYTES ? { ...arrival, body } : null;
    this.keep({ webhook: uid, reason: "conflict", hint, size: body.length, request }, Rank.conflict);
  }

  conflictsOf({ uid }: WebhookRecord): number {
    return this.deps.table.totalsOf(uid).kept[Rank.conflict] ?? 0;
  }

  /** The kept conflicts that repeat one of these deliveries. Only the hint of a conflict names its delivery. */
  conflictsWith(deliveries: { id: string; webhook: string }[]): RejectionRow[] {
    const { table, webhooks } = this.deps;
    const ids = new Set(deliveries.map(({ id }) => id));
    return [...new Set(deliveries.map(({ webhook }) => webhooks.get(webhook)))]
      .flatMap((webhook) => (webhook && this.conflictsOf(webhook) > 0 ? table.conflicts(webhook.uid) : []))
      .filter(({ hint }) => ids.has(/whd_\w+/.exec(hint)?.[0] ?? ""));
  }

  hasAny({ uid }: WebhookRecord): boolean {
    return this.deps.table.totalsOf(uid).kept.some(Boolean);
  }

  /** Counts rejections that the Worker did not pass on, because they came too fast. */
  countDropped(uid: string, dropped: DroppedCounts): void {
    const webhook = this.webhookOf(uid);
    if (!webhook) return;
    this.deps.webhookHealth.noteRejected(webhook);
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
  list({ uid }: WebhookRecord, limit: number = NEVER, highest: number = NEVER): RejectionRow[] {
    return this.deps.table.list(uid, this.deps.clock.now - KEPT_MS, highest, limit);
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

  /** Removes some that are past their seven days. Returns true if more are left. */
  deleteExpired(): boolean {
    const { clock, table } = this.deps;
    if (this.expiresAt <= clock.now) table.deleteUpTo(clock.now - KEPT_MS, STEP);
    return this.expiresAt <= clock.now;
  }

  /** When the oldest rejection expires. */
  get expiresAt(): number {
    const { oldestAt } = this.deps.table;
    return oldestAt === undefined ? NEVER : oldestAt + KEPT_MS;
  }

  private webhookOf(uid: string): WebhookRecord | undefined {
    return this.deps.webhooks.all().find((webhook) => webhook.uid === uid);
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
