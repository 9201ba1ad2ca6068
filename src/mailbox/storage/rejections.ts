// The rejections table: recent requests that did not verify, and conflicts. `webhook` is a webhook's uid throughout.
import type { Arrival, DroppedCounts, RejectedRequest, Rejection } from "../../contract/mailbox";
import { RANKS, Rank } from "../../contract/rejection";
import type { Diagnosis } from "../../providers/types";
import type { Counter, Counters } from "./counters";
import type { Database, SqlValue } from "./database";
import { Records } from "./records";

export const REJECTIONS_KEPT_MS: number = 7 * 86_400_000;

const EXCERPT_BYTES: number = 1000;

export interface RejectionRow extends Diagnosis {
  id: number;
  at: number;
  size: number;
  rank: Rank;
  /** Only a conflict has one: any other body has not verified. */
  excerpt: ArrayBuffer | null;
}

/** A conflict is kept as the arrival that it would be, under the key that accepting it uses. */
export type Conflict = Arrival & { body: Uint8Array };

export type Kept = Omit<Rejection, "request" | "count"> & { request: RejectedRequest | Conflict | null };

/** A rank that was added later is missing from older records. */
type ByRank = (number | undefined)[];

/** What is kept of one webhook's rejections, and how many were dropped. */
export interface RejectionTotals {
  webhook: string;
  kept: ByRank;
  bytes: ByRank;
  /** `at` is when the last one was dropped. */
  dropped?: DroppedCounts & { at: number };
}

export class RejectionTable {
  private readonly totalBytes: Counter<number>;
  private readonly oldest: Counter<number | undefined>;
  private readonly totals: Records<RejectionTotals>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.totalBytes = counters.claim("rejectionBytes", 0);
    this.oldest = counters.claim<number | undefined>("oldestRejectionAt", undefined);
    this.totals = new Records(db, "rejectionTotals", ({ webhook }) => webhook);
  }

  get bytes(): number {
    return this.totalBytes.get();
  }

  /** No rejection is older than this. */
  get oldestAt(): number | undefined {
    return this.oldest.get();
  }

  allTotals(): readonly RejectionTotals[] {
    return this.totals.all();
  }

  totalsOf(webhook: string): RejectionTotals {
    return this.totals.get(webhook) ?? { webhook, kept: [], bytes: [] };
  }

  hasConflict(webhook: string, key: string): boolean {
    const select = `SELECT 1 FROM rejections WHERE webhook = ? AND rank = ${Rank.conflict} AND request ->> 'key' = ?`;
    return this.db.one(select, webhook, key) !== undefined;
  }

  conflicts(webhook: string): RejectionRow[] {
    const select = `SELECT id, at, reason, hint, size, rank, NULL AS excerpt FROM rejections WHERE webhook = ? AND rank = ${Rank.conflict}`;
    return this.db.all(select, webhook);
  }

  setDropped(webhook: string, dropped: RejectionTotals["dropped"]): void {
    this.totals.putOnce({ ...this.totalsOf(webhook), dropped });
  }

  insert(rejection: Kept, rank: Rank, at: number): void {
    const { body = null, ...rest } = rejection.request ?? {};
    const request = body && JSON.stringify(rest);
    const storedBytes = (body?.length ?? 0) + (request?.length ?? 0) + rejection.hint.length + 100;
    this.db.run(
      "INSERT INTO rejections (webhook, rank, at, reason, hint, size, weight, request, body) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
      ...[rejection.webhook, rank, at, rejection.reason, rejection.hint, rejection.size, storedBytes, request, body],
    );
    this.count(rejection.webhook, rank, 1, storedBytes);
    this.oldest.set(this.oldestAt ?? at);
  }

  /** Newest first, from the id `highest` down, and only those that came after the time `after`. */
  list(webhook: string, after: number, highest: number, limit: number): RejectionRow[] {
    const ofRank = `SELECT * FROM (SELECT id, at, reason, hint, size, rank, iif(rank IS ${Rank.conflict}, substr(body, 1, ${EXCERPT_BYTES}), NULL) AS excerpt FROM rejections
      WHERE webhook = ?1 AND rank = ? AND id <= ?3 AND at > ?2 ORDER BY id DESC LIMIT ?4)`;
    const select = RANKS.map((rank) => ofRank.replace("rank = ?", `rank = ${rank}`)).join(" UNION ALL ");
    return this.db.all(`${select} ORDER BY id DESC LIMIT ?4`, webhook, after, highest, limit);
  }

  /** Null if the rejection is gone, or was too large to keep. SQLite may reuse an id, so the time must match too. */
  request<T extends RejectedRequest | Conflict>({ id, at }: RejectionRow): T | null {
    const select = "SELECT request, body FROM rejections WHERE id = ? AND at = ?";
    const row = this.db.one<{ request: string | null; body: ArrayBuffer }>(select, id, at);
    return row?.request ? { ...(JSON.parse(row.request) as T), body: new Uint8Array(row.body) } : null;
  }

  /** Returns false if the rejection was gone already. */
  delete({ id, at }: RejectionRow): boolean {
    return this.deleteWhere("id = ? AND at = ?", id, at) > 0;
  }

  deleteAllOf(webhook: string): void {
    this.deleteWhere("webhook = ?", webhook);
    this.totals.delete(this.totalsOf(webhook));
  }

  deleteOldest(webhook: string, rank: Rank): void {
    const deleted = this.deleteWhere(
      "id = (SELECT min(id) FROM rejections WHERE webhook = ? AND rank = ?)",
      webhook,
      rank,
    );
    if (deleted === 0) throw new Error("The count of rejections is wrong.");
  }

  /** Removes at most `limit`. */
  deleteUpTo(time: number, limit: number): void {
    this.deleteWhere("id IN (SELECT id FROM rejections ORDER BY id LIMIT ?) AND at <= ?", limit, time);
    this.oldest.set(this.db.one<RejectionRow>("SELECT at FROM rejections ORDER BY id LIMIT 1")?.at);
  }

  private deleteWhere(where: string, ...values: SqlValue[]): number {
    const remove = `DELETE FROM rejections WHERE ${where} RETURNING webhook, rank, weight`;
    const rows = this.db.all<{ webhook: string; rank: Rank; weight: number }>(remove, ...values);
    for (const { webhook, rank, weight } of rows) this.count(webhook, rank, -1, -weight);
    return rows.length;
  }

  private count(webhook: string, rank: Rank, rows: number, storedBytes: number): void {
    const totals = this.totalsOf(webhook);
    const plus = (counts: ByRank, more: number): ByRank =>
      RANKS.map((one) => (counts[one] ?? 0) + (one === rank ? more : 0));
    this.totals.putOnce({ ...totals, kept: plus(totals.kept, rows), bytes: plus(totals.bytes, storedBytes) });
    this.totalBytes.set(this.bytes + storedBytes);
  }
}
