// The rejections table: recent requests that did not verify.
import type { RejectedRequest, Rejection } from "../../contract/mailbox";
import type { Diagnosis } from "../../providers/types";
import type { Counter, Counters } from "./counters";
import type { Database, SqlValue } from "./database";

export interface RejectionRow extends Diagnosis {
  id: number;
  at: number;
  size: number;
}

export class RejectionTable {
  private readonly totalBytes: Counter<number>;
  private readonly oldest: Counter<number | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.totalBytes = counters.claim("rejectionBytes", 0);
    this.oldest = counters.claim<number | undefined>("oldestRejectionAt", undefined);
  }

  get bytes(): number {
    return this.totalBytes.get();
  }

  /** No rejection is older than this. */
  get oldestAt(): number | undefined {
    return this.oldest.get();
  }

  insert(rejection: Rejection, at: number): void {
    const { body = null, ...rest } = rejection.request ?? {};
    const request = body && JSON.stringify(rest);
    const storedBytes = (body?.length ?? 0) + (request?.length ?? 0) + rejection.hint.length + 100;
    this.db.run(
      "INSERT INTO rejections (webhook, at, reason, hint, size, weight, request, body) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
      ...[rejection.webhook, at, rejection.reason, rejection.hint, rejection.size, storedBytes, request, body],
    );
    this.totalBytes.set(this.bytes + storedBytes);
    this.oldest.set(this.oldestAt ?? at);
  }

  /** Newest first. `webhook` is a webhook's uid, here and below. */
  list(webhook: string, after: number): RejectionRow[] {
    const select = "SELECT id, at, reason, hint, size FROM rejections WHERE webhook = ? AND at > ? ORDER BY id DESC";
    return this.db.all(select, webhook, after);
  }

  /** Null if the rejection is gone, or was too large to keep. SQLite may reuse an id, so the time must match too. */
  request({ id, at }: RejectionRow): RejectedRequest | null {
    const select = "SELECT request, body FROM rejections WHERE id = ? AND at = ?";
    const row = this.db.one<{ request: string | null; body: ArrayBuffer }>(select, id, at);
    return row?.request ? { ...(JSON.parse(row.request) as RejectedRequest), body: new Uint8Array(row.body) } : null;
  }

  /** Returns false if the rejection was gone already. */
  delete({ id, at }: RejectionRow): boolean {
    return this.deleteWhere("id = ? AND at = ?", id, at) > 0;
  }

  deleteAllOf(webhook: string): void {
    this.deleteWhere("webhook = ?", webhook);
  }

  keepLatest(webhook: string, count: number): void {
    this.deleteWhere(
      "id IN (SELECT id FROM rejections WHERE webhook = ? ORDER BY id DESC LIMIT 10 OFFSET ?)",
      webhook,
      count,
    );
  }

  deleteOldest(): void {
    this.deleteWhere("id = (SELECT min(id) FROM rejections)");
  }

  deleteUpTo(time: number): void {
    this.deleteWhere("at <= ?", time);
    this.oldest.set(this.db.one<RejectionRow>("SELECT at FROM rejections ORDER BY id LIMIT 1")?.at);
  }

  private deleteWhere(where: string, ...values: SqlValue[]): number {
    const rows = this.db.all<{ weight: number }>(`DELETE FROM rejections WHERE ${where} RETURNING weight`, ...values);
    this.totalBytes.set(rows.reduce((rest, { weight }) => rest - weight, this.bytes));
    return rows.length;
  }
}
