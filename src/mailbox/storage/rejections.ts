// The rejections table: recent requests that did not verify, and conflicts. `webhook` is a webhook's uid throughout.

import type { Arrival, DroppedCounts, RejectedRequest, Rejection } from "../../contract/mailbox";
import { RANKS, Rank } from "../../contract/rejection";
import { isSealed, type Vault } from "../../contract/vault";
import { piecesOf } from "../../http/streams";
import type { Claims, Diagnosis } from "../../providers/types";
import { list, literal, type Sql, type SqlValue, sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { PART_BYTES } from "./deliveries";
import { Records } from "./records";

export const REJECTIONS_KEPT_MS = 7 * 86_400_000;

export const EXCERPT_BYTES = 1000;
const OVERHEAD_BYTES = 100;
const CONFLICT = literal(Rank.conflict);
const COLUMNS = sql`id, webhook, at, reason, hint, size, rank, key, repeatOf, externalId, eventType,
  iif(rank IS ${CONFLICT}, substr(body, 1, ${EXCERPT_BYTES}), NULL) AS excerpt,
  iif(rank IS ${CONFLICT}, request ->> 'headers' ->> 'content-type', NULL) AS contentType`;

export interface RejectionRow extends Diagnosis, Claims {
  id: number;
  webhook: string;
  at: number;
  size: number;
  rank: Rank;
  /** The rest is only for a conflict. `key` is the one that accepting it uses, and `repeatOf` a delivery's id. */
  key: string | null;
  repeatOf: string | null;
  excerpt: ArrayBuffer | null;
  contentType: string | null;
}

/** SQLite may use a row's id again, so the time is part of the public one. */
export function rejectionId({ id, at }: RejectionRow): string {
  return `rej_${at.toString(36)}${id.toString(36)}`;
}

/** A conflict is kept as the arrival that it would be, under the key that accepting it uses. */
export type Conflict = Arrival & { body: Uint8Array };

export type Kept = Omit<Rejection, "request" | "count"> & { request: RejectedRequest | Conflict | null };

export function keptBytesOf({ request, hint }: Pick<Kept, "request" | "hint">): number {
  const { body, ...rest } = request ?? {};
  return (body ? body.length + JSON.stringify(rest).length : 0) + hint.length + OVERHEAD_BYTES;
}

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
  private readonly oldestConflict: Counter<number | undefined>;
  private readonly firstClaim: Counter<number>;
  private readonly totals: Records<RejectionTotals>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly vault: Vault,
  ) {
    this.totalBytes = counters.claim("rejectionBytes", 0);
    this.oldest = counters.claim<number | undefined>("oldestRejectionAt", undefined);
    this.oldestConflict = counters.claim<number | undefined>("oldestConflictAt", undefined);
    this.firstClaim = counters.claim("claimsFrom", 0);
    this.totals = new Records(db, "rejectionTotals", ({ webhook }) => webhook);
  }

  get bytes(): number {
    return this.totalBytes.get();
  }

  /** No refused request is older than this. */
  get oldestAt(): number | undefined {
    return this.oldest.get();
  }

  get oldestConflictAt(): number | undefined {
    return this.oldestConflict.get();
  }

  /** A request that was refused before this time was kept without what it claimed. */
  get claimsFrom(): number {
    return this.firstClaim.get();
  }

  get conflictBytes(): number {
    return this.allTotals().reduce((sum, { bytes }) => sum + (bytes[Rank.conflict] ?? 0), 0);
  }

  allTotals(): readonly RejectionTotals[] {
    return this.totals.all();
  }

  totalsOf(webhook: string): RejectionTotals {
    return this.totals.get(webhook) ?? { webhook, kept: [], bytes: [] };
  }

  hasConflict(key: string): boolean {
    return this.db.one(sql`SELECT 1 FROM rejections WHERE key = ${key}`) !== undefined;
  }

  conflictsWith(deliveryIds: string[]): RejectionRow[] {
    return this.db.all(sql`SELECT ${COLUMNS} FROM rejections WHERE repeatOf IN ${list(deliveryIds)}`);
  }

  /** Those that claimed this identifier, newest first. */
  claiming(externalId: string, limit: number): RejectionRow[] {
    if (this.bytes === 0) return [];
    return this.db.all(sql`
      SELECT ${COLUMNS} FROM rejections WHERE externalId = ${externalId} COLLATE NOCASE ORDER BY id DESC LIMIT ${limit}`);
  }

  /** The conflict of any webhook that follows this key. */
  conflictAfter(key: string): RejectionRow | undefined {
    return this.db.one(sql`SELECT ${COLUMNS} FROM rejections WHERE key > ${key} ORDER BY key LIMIT 1`);
  }

  /** By its public id. The time in that has eight digits until 2059. */
  find(publicId: string): RejectionRow | undefined {
    const id = Number.parseInt(publicId.slice("rej_".length + 8), 36) || 0;
    const row = this.db.one<RejectionRow>(sql`SELECT ${COLUMNS} FROM rejections WHERE id = ${id}`);
    return row && rejectionId(row) === publicId ? row : undefined;
  }

  setDropped(webhook: string, dropped: RejectionTotals["dropped"]): void {
    this.totals.putOnce({ ...this.totalsOf(webhook), dropped });
  }

  /** The row has the first part of the body. Only a conflict, which repeats the delivery `repeatOf`, may have more. */
  insert(rejection: Kept, rank: Rank, at: number, repeatOf: string | null = null): void {
    const { webhook, reason, hint, size, externalId = null, eventType = null } = rejection;
    const { body, ...rest } = rejection.request ?? {};
    const [first = body ?? null, ...more] = body ? piecesOf(body, PART_BYTES) : [];
    const [request, key] = [body ? JSON.stringify(rest) : null, "key" in rest ? rest.key : null];
    const storedBytes = keptBytesOf(rejection);
    const sealed = this.sealed(rank, request, first);
    this.db.run(sql`
      INSERT INTO rejections (webhook, rank, at, reason, hint, size, weight, request, body, key, repeatOf, externalId, eventType)
      VALUES (${webhook}, ${rank}, ${at}, ${reason}, ${hint}, ${size}, ${storedBytes}, ${sealed.request}, ${sealed.body}, ${key}, ${repeatOf}, ${externalId}, ${eventType})`);
    for (const [index, bytes] of more.entries()) this.putPart(key as string, index + 1, bytes);
    this.count(webhook, rank, 1, storedBytes);
    const oldest = rank === Rank.conflict ? this.oldestConflict : this.oldest;
    oldest.set(Math.min(oldest.get() ?? at, at));
  }

  /** Newest first, from the id `highest` down. `after` has, for each rank that is wanted, the time that its rows must follow. */
  list(webhook: string, after: [Rank, number][], highest: number, limit: number): RejectionRow[] {
    const newest = (rank: Rank, time: number): Sql => sql`
      SELECT ${COLUMNS} FROM rejections WHERE webhook = ${webhook} AND rank = ${rank} AND id <= ${highest} AND at > ${time}
      ORDER BY id DESC LIMIT ${limit}`;
    return after
      .flatMap(([rank, time]) => this.db.all<RejectionRow>(newest(rank, time)))
      .sort((a, b) => b.id - a.id)
      .slice(0, limit);
  }

  /** Null if the rejection is gone, was too large to keep, or cannot be decrypted. SQLite may reuse an id, so the time must match too. */
  request<T extends RejectedRequest | Conflict>(rejection: RejectionRow): T | null {
    const start = this.start<T>(rejection);
    if (!start || rejection.size <= PART_BYTES) return start;
    const body = new Uint8Array(rejection.size);
    for (let part = 0; part * PART_BYTES < body.length; part++)
      body.set(part === 0 ? start.body : (this.part(rejection.key as string, part) as Uint8Array), part * PART_BYTES);
    return { ...start, body };
  }

  /** Like `request`, with only the first part of the body. */
  start<T extends RejectedRequest | Conflict>({ id, at }: RejectionRow): T | null {
    const select = sql`SELECT request, body FROM rejections WHERE id = ${id} AND at = ${at}`;
    const row = this.db.one<{ request: string | null; body: ArrayBuffer }>(select);
    if (!row?.request) return null;
    const body = isSealed(row.request) ? this.vault.openBytes(new Uint8Array(row.body)) : row.body;
    return body
      ? { ...(JSON.parse(this.vault.open(row.request)) as T), body: new Uint8Array(body as ArrayBuffer) }
      : null;
  }

  /** Seals the first few requests after this id that were kept before there was a key. Returns the last id, or null at the end. */
  sealAfter(id: number): number | null {
    const select = sql`SELECT id, rank, request, body FROM rejections WHERE id > ${id} AND rank != ${CONFLICT} ORDER BY id LIMIT 16`;
    const rows = this.db.all<{ id: number; rank: Rank; request: string | null; body: ArrayBuffer }>(select);
    for (const row of rows.filter(({ request }) => request && !isSealed(request))) {
      const { request, body } = this.sealed(row.rank, row.request, new Uint8Array(row.body));
      this.db.run(sql`UPDATE rejections SET request = ${request}, body = ${body} WHERE id = ${row.id}`);
    }
    return rows.at(-1)?.id ?? null;
  }

  /** A refused request still has its credentials. A conflict has none, and got a 200, so no lost key may take it. */
  private sealed(rank: Rank, request: string | null, body: Uint8Array | null): Record<"request" | "body", SqlValue> {
    const { vault } = this;
    if (!vault.hasKey || rank === Rank.conflict || !request || !body) return { request, body };
    return { request: vault.seal(request), body: vault.sealBytes(body) };
  }

  /** One of the further parts of a conflict's body, from 1. */
  part(key: string, part: number): Uint8Array | undefined {
    const select = sql`SELECT bytes FROM conflictParts WHERE key = ${key} AND part = ${part}`;
    const row = this.db.one<{ bytes: ArrayBuffer }>(select);
    return row && new Uint8Array(row.bytes);
  }

  /** An import sends a conflict's further parts before the conflict. */
  putPart(key: string, part: number, bytes: Uint8Array): void {
    this.db.run(sql`INSERT OR REPLACE INTO conflictParts VALUES (${key}, ${part}, ${bytes})`);
  }

  discardStagedParts(): void {
    this.db.run(
      sql`DELETE FROM conflictParts WHERE NOT EXISTS (SELECT 1 FROM rejections WHERE key = conflictParts.key)`,
    );
  }

  /** Returns false if the rejection was gone already. */
  delete({ id, at }: RejectionRow): boolean {
    return this.deleteWhere(sql`id = ${id} AND at = ${at}`) > 0;
  }

  deleteAllOf(webhook: string): void {
    this.deleteWhere(sql`webhook = ${webhook}`);
    this.totals.delete(this.totalsOf(webhook));
  }

  deleteOldest(webhook: string, rank: Rank): void {
    const deleted = this.deleteWhere(
      sql`id = (SELECT min(id) FROM rejections WHERE webhook = ${webhook} AND rank = ${rank})`,
    );
    if (deleted === 0) throw new Error("The count of rejections is wrong.");
  }

  /** Removes up to `limit` refused requests that came by `time`. */
  deleteRefusalsUpTo(time: number, limit: number): void {
    const oldest = sql`FROM rejections WHERE webhook IN (SELECT id FROM records WHERE kind = 'rejectionTotals')
      AND rank < ${CONFLICT} ORDER BY id`;
    this.deleteWhere(sql`id IN (SELECT id ${oldest} LIMIT ${limit}) AND at <= ${time}`);
    this.oldest.set(this.db.one<RejectionRow>(sql`SELECT at ${oldest} LIMIT 1`)?.at);
  }

  deleteConflictsUpTo(time: number, limit: number): void {
    const oldest = sql`FROM rejections WHERE rank = ${CONFLICT} ORDER BY at`;
    this.deleteWhere(sql`id IN (SELECT id ${oldest} LIMIT ${limit}) AND at <= ${time}`);
    this.oldestConflict.set(this.db.one<RejectionRow>(sql`SELECT at ${oldest} LIMIT 1`)?.at);
  }

  private deleteWhere(condition: Sql): number {
    const remove = sql`DELETE FROM rejections WHERE ${condition} RETURNING webhook, rank, weight, size, key`;
    const rows = this.db.all<RejectionRow & { weight: number }>(remove);
    for (const { webhook, rank, weight, size, key } of rows) {
      this.count(webhook, rank, -1, -weight);
      if (key !== null && size > PART_BYTES) this.db.run(sql`DELETE FROM conflictParts WHERE key = ${key}`);
    }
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
