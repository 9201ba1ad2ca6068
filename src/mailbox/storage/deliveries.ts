// The deliveries table: each stored request, with its body.

import type { Envelope } from "../../contract/mailbox";
import { piecesOf } from "../../http/streams";
import { command } from "../../protocol/advice";
import { RelayError } from "../../protocol/errors";
import { direction, limitOf, list, sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { isBatchId, type SeqRange, seqOfId } from "./ids";
import { seqsOf } from "./job";

/** A row may hold about 2 MB, so a larger body is stored in parts of this size. */
export const PART_BYTES = 1024 * 1024;
/** About what the keys and index entries of a delivery take. */
const OVERHEAD_BYTES = 300;
const SEARCH_BODY_BYTES = 48 * 1024;

const SUMMARY = sql`seq, id, key, webhook, provider, eventType, otherTypes, externalId, size, weight AS storedBytes`;
const WHOLE = sql`${SUMMARY}, repeats, conflicts, lastRepeatAt, method, path, query, via, headers, body`;

export interface SummaryRow
  extends Pick<Envelope, "key" | "webhook" | "provider" | "eventType" | "otherTypes" | "externalId" | "size"> {
  seq: number;
  id: string;
  /** What the delivery counts against `maxBytes`. */
  storedBytes: number;
}

export interface DeliveryRow extends SummaryRow, Envelope {
  repeats: number;
  conflicts: number;
  lastRepeatAt: number | null;
  /** Null when the body is stored in parts. */
  body: ArrayBuffer | null;
  /** This is a copy for a token that may see no secret, and not what is stored. */
  isMasked?: true;
}

/** A summary with the path, the query, the headers and, unless it is large, the body. */
export type SearchRow = SummaryRow & Partial<Pick<DeliveryRow, "path" | "query" | "headers" | "body">>;

export function storedBytesOf({ size, headers, path, query, externalId, otherTypes }: Envelope): number {
  const optional = (externalId?.length ?? 0) + (otherTypes?.length ?? 0);
  return size + headers.length + path.length + query.length + optional + OVERHEAD_BYTES;
}

export function headersOf(row: Pick<Envelope, "headers">): Record<string, string> {
  return JSON.parse(row.headers) as Record<string, string>;
}

export function noSuchDelivery(id: string): RelayError {
  const why = isBatchId(id)
    ? "That is a batch's id, and its `batch.ids` name its deliveries"
    : seqOfId(id) === null
      ? `A delivery's id starts with whd_. Any other id can be traced ${command("trace ID")}`
      : "It may have passed its retention";
  return new RelayError(404, "delivery_not_found", `There is no delivery "${id}". ${why}.`);
}

export class Deliveries {
  private readonly newestSeq: Counter<number>;
  private readonly newestGap: Counter<number>;
  private readonly totalBytes: Counter<number>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.newestSeq = counters.claim("lastSeq", 0);
    this.newestGap = counters.claim("wholeAfter", 0);
    this.totalBytes = counters.claim("bytes", 0);
  }

  /** No delivery that was ever stored has a higher seq. */
  get lastSeq(): number {
    return this.newestSeq.get();
  }

  /** A reader that has come to this seq finds all that follows it: nothing has been removed there, or put in behind it. */
  get wholeAfter(): number {
    return this.newestGap.get();
  }

  /** The stored bytes of all deliveries. */
  get bytes(): number {
    return this.totalBytes.get();
  }

  /** `body` is null when an import has staged its parts. */
  insert(seq: number, id: string, e: Envelope, body: Uint8Array | null): void {
    const inParts = e.size > PART_BYTES;
    const storedBytes = storedBytesOf(e);
    this.db.run(sql`
      INSERT INTO deliveries (
        seq, id, key, weight, webhook, provider, eventType, otherTypes,
        externalId, size, method, path, query, via, headers, body
      ) VALUES (
        ${seq}, ${id}, ${e.key}, ${storedBytes}, ${e.webhook}, ${e.provider}, ${e.eventType}, ${e.otherTypes ?? null},
        ${e.externalId}, ${e.size}, ${e.method}, ${e.path}, ${e.query}, ${e.via}, ${e.headers}, ${inParts ? null : body}
      )`);
    if (body && inParts) {
      for (const [part, bytes] of [...piecesOf(body, PART_BYTES)].entries()) this.putPart(seq, part, bytes);
    }
    this.totalBytes.set(this.bytes + storedBytes);
    // An import may put an event behind every cursor so far. Skipping a seq tells those cursors from later ones.
    const isLate = seq <= this.lastSeq;
    this.newestSeq.set(isLate ? this.lastSeq + 1 : seq);
    if (isLate) this.newestGap.set(this.lastSeq);
  }

  delete(rows: SummaryRow[]): void {
    this.db.run(sql`DELETE FROM deliveries WHERE seq IN ${list(seqsOf(rows))}`);
    this.newestGap.set(Math.max(this.wholeAfter, ...seqsOf(rows)));
    for (const { seq, size } of rows) if (size > PART_BYTES) this.db.run(sql`DELETE FROM parts WHERE seq = ${seq}`);
    this.totalBytes.set(rows.reduce((rest, { storedBytes }) => rest - storedBytes, this.bytes));
  }

  addRepeats(key: string, repeats: number, at: number | null): void {
    this.db.run(sql`UPDATE deliveries SET repeats = repeats + ${repeats}, lastRepeatAt = ${at} WHERE key = ${key}`);
  }

  addConflicts(key: string, conflicts: number): void {
    this.db.run(sql`UPDATE deliveries SET conflicts = conflicts + ${conflicts} WHERE key = ${key}`);
  }

  /** In order of arrival. */
  read(seqs: number[]): DeliveryRow[] {
    return this.db.all(sql`SELECT ${WHOLE} FROM deliveries WHERE seq IN ${list(seqs)} ORDER BY seq`);
  }

  get(seq: number): DeliveryRow | undefined {
    return this.db.one(sql`SELECT ${WHOLE} FROM deliveries WHERE seq = ${seq}`);
  }

  /** Throws a 404 if there is none. */
  require(id: string): DeliveryRow {
    const row = this.get(seqOfId(id) ?? 0);
    if (row?.id === id) return row;
    throw noSuchDelivery(id);
  }

  /** In order of arrival. */
  summaries(seqs: number[]): SummaryRow[] {
    if (seqs.length === 0) return [];
    return this.db.all(sql`SELECT ${SUMMARY} FROM deliveries WHERE seq IN ${list(seqs)} ORDER BY seq`);
  }

  summariesIn({ from, to }: SeqRange, limit: number, newestFirst: boolean = false): SummaryRow[] {
    return this.db.all(sql`
      SELECT ${SUMMARY} FROM deliveries WHERE seq BETWEEN ${from} AND ${to} ORDER BY seq ${direction(newestFirst)} ${limitOf(limit)}`);
  }

  /** Like `summariesIn`, with the small bodies too, so that a search for text reads each row once. */
  searchRowsIn({ from, to }: SeqRange, limit: number, newestFirst: boolean): SearchRow[] {
    return this.db.all(sql`
      SELECT ${SUMMARY}, path, query, headers, CASE WHEN size <= ${SEARCH_BODY_BYTES} THEN body END AS body
      FROM deliveries WHERE seq BETWEEN ${from} AND ${to} ORDER BY seq ${direction(newestFirst)} ${limitOf(limit)}`);
  }

  longestVia(seqs: number[]): string {
    const query = sql`SELECT via FROM deliveries WHERE seq IN ${list(seqs)} ORDER BY length(via) DESC LIMIT 1`;
    return this.db.one<{ via: string }>(query)?.via ?? "";
  }

  firstSeqFrom(seq: number): number | undefined {
    return this.db.one<{ seq: number }>(sql`SELECT seq FROM deliveries WHERE seq >= ${seq} ORDER BY seq LIMIT 1`)?.seq;
  }

  part(seq: number, part: number): Uint8Array {
    const row = this.db.one<{ bytes: ArrayBuffer }>(sql`SELECT bytes FROM parts WHERE seq = ${seq} AND part = ${part}`);
    if (!row) throw new Error("The delivery was removed while its body was being read.");
    return new Uint8Array(row.bytes);
  }

  *parts(row: DeliveryRow): Generator<Uint8Array> {
    if (row.body) yield new Uint8Array(row.body);
    else for (let part = 0; part * PART_BYTES < row.size; part++) yield this.part(row.seq, part);
  }

  body(row: DeliveryRow): Uint8Array {
    if (row.body) return new Uint8Array(row.body);
    const body = new Uint8Array(row.size);
    let offset = 0;
    for (const bytes of this.parts(row)) {
      body.set(bytes, offset);
      offset += bytes.length;
    }
    return body;
  }

  // An import sends a large body's parts before its delivery. They are staged under the negative of its seq.

  stagePart(seq: number, part: number, bytes: Uint8Array): void {
    this.putPart(-seq, part, bytes);
  }

  stagedBytes(seq: number): number {
    const select = sql`SELECT total(length(bytes)) AS size FROM parts WHERE seq = ${-seq}`;
    return this.db.one<{ size: number }>(select)?.size ?? 0;
  }

  adoptStagedParts(stagedSeq: number, seq: number): void {
    this.db.run(sql`UPDATE parts SET seq = ${seq} WHERE seq = ${-stagedSeq}`);
  }

  discardStagedParts(): void {
    this.db.run(sql`DELETE FROM parts WHERE seq < 0`);
  }

  private putPart(seq: number, part: number, bytes: Uint8Array): void {
    this.db.run(sql`INSERT OR REPLACE INTO parts VALUES (${seq}, ${part}, ${bytes})`);
  }
}
