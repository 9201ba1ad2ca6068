// The deliveries table: each stored request, with its body.

import type { Envelope } from "../../contract/mailbox";
import { piecesOf } from "../../http/streams";
import { command } from "../../protocol/advice";
import { RelayError } from "../../protocol/errors";
import { OPERATIONS_STOP } from "../../protocol/limits";
import { direction, limitOf, list, sql } from "../../runtime/sql";
import { compressed, expanded } from "./compression";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { inFull, inShorthand } from "./header-shorthand";
import { isBatchId, type SeqRange, seqOfId } from "./ids";
import { seqsOf } from "./job";

/** A row may hold about 2 MB, so a larger body is stored in parts of this size. */
export const PART_BYTES = 1024 * 1024;
/** About what the keys and index entries of a delivery take. */
const OVERHEAD_BYTES = 300;
const SEARCH_BODY_BYTES = 48 * 1024;

const SUMMARY = sql`seq, id, key, webhook, provider, eventType, otherTypes, externalId, size, weight AS storedBytes,
  size - ifnull(length(body), (SELECT total(length(bytes)) FROM parts WHERE parts.seq = deliveries.seq)) AS savedBytes`;
const WHOLE = sql`${SUMMARY}, repeats, conflicts, lastRepeatAt, method, path, query, via, headers, body`;

export interface SummaryRow
  extends Pick<Envelope, "key" | "webhook" | "provider" | "eventType" | "otherTypes" | "externalId" | "size"> {
  seq: number;
  id: string;
  /** What the delivery counts against `maxBytes`. */
  storedBytes: number;
  /** By how much its body is smaller at rest. */
  savedBytes: number;
}

export interface DeliveryRow extends SummaryRow, Envelope {
  repeats: number;
  conflicts: number;
  lastRepeatAt: number | null;
  /** As it is stored: read it with `Deliveries.body`. Null when it is stored in parts. */
  body: ArrayBuffer | null;
  /** This is a copy for a token that may see no secret, and not what is stored. */
  isMasked?: true;
}

/** A summary with the path, the query, the headers and, unless it is large, the body. */
export type SearchRow = SummaryRow & Partial<Pick<DeliveryRow, "path" | "query" | "headers" | "body">>;

/** A request as it will be stored. `pieces` are its body, in parts if that is large. */
export interface Packed extends Pick<SummaryRow, "storedBytes" | "savedBytes"> {
  pieces: Uint8Array[];
  headers: string;
}

export function packed(envelope: Envelope, body: Uint8Array): Packed {
  const pieces = body.length > PART_BYTES ? Array.from(piecesOf(body, PART_BYTES), compressed) : [compressed(body)];
  return {
    pieces,
    ...restOf(
      envelope,
      pieces.reduce((sum, { length }) => sum + length, 0),
    ),
  };
}

/** What a request takes at most, which is when its body does not shrink. */
export function plainBytesOf({ size, headers, path, query, externalId, otherTypes }: Envelope): number {
  const optional = (externalId?.length ?? 0) + (otherTypes?.length ?? 0);
  return size + headers.length + path.length + query.length + optional + OVERHEAD_BYTES;
}

function restOf(envelope: Envelope, bodyAtRest: number): Omit<Packed, "pieces"> {
  const headers = inShorthand(envelope.headers);
  const storedBytes = plainBytesOf({ ...envelope, headers, size: bodyAtRest });
  return { headers, storedBytes, savedBytes: envelope.size - bodyAtRest };
}

function withFullHeaders<Row extends { headers?: string }>(rows: Row[]): Row[] {
  for (const row of rows) row.headers &&= inFull(row.headers);
  return rows;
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

  insert(seq: number, id: string, e: Envelope, { pieces, headers, storedBytes }: Packed): void {
    const inParts = e.size > PART_BYTES;
    this.db.run(sql`
      INSERT INTO deliveries (
        seq, id, key, weight, webhook, provider, eventType, otherTypes,
        externalId, size, method, path, query, via, headers, body
      ) VALUES (
        ${seq}, ${id}, ${e.key}, ${storedBytes}, ${e.webhook}, ${e.provider}, ${e.eventType}, ${e.otherTypes ?? null},
        ${e.externalId}, ${e.size}, ${e.method}, ${e.path}, ${e.query}, ${e.via}, ${headers}, ${inParts ? null : (pieces[0] as Uint8Array)}
      )`);
    if (inParts) for (const [part, bytes] of pieces.entries()) this.putPart(seq, part, bytes);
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
    return withFullHeaders(this.db.all(sql`SELECT ${WHOLE} FROM deliveries WHERE seq IN ${list(seqs)} ORDER BY seq`));
  }

  get(seq: number): DeliveryRow | undefined {
    return withFullHeaders(this.db.all<DeliveryRow>(sql`SELECT ${WHOLE} FROM deliveries WHERE seq = ${seq}`))[0];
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
    const query = sql`
      SELECT ${SUMMARY}, path, query, headers, CASE WHEN size <= ${SEARCH_BODY_BYTES} THEN body END AS body
      FROM deliveries WHERE seq BETWEEN ${from} AND ${to} ORDER BY seq ${direction(newestFirst)} ${limitOf(limit)}`;
    return withFullHeaders(this.db.all(query));
  }

  /** That of an operational event comes first, so that a batch with one is known as such wherever it goes. */
  longestVia(seqs: number[]): string {
    const query = sql`
      SELECT via FROM deliveries WHERE seq IN ${list(seqs)}
      ORDER BY instr(via, ${OPERATIONS_STOP}) > 0 DESC, length(via) DESC LIMIT 1`;
    return this.db.one<{ via: string }>(query)?.via ?? "";
  }

  firstSeqFrom(seq: number): number | undefined {
    return this.db.one<{ seq: number }>(sql`SELECT seq FROM deliveries WHERE seq >= ${seq} ORDER BY seq LIMIT 1`)?.seq;
  }

  part({ seq, size }: Pick<SummaryRow, "seq" | "size">, part: number): Uint8Array {
    const row = this.db.one<{ bytes: ArrayBuffer }>(sql`SELECT bytes FROM parts WHERE seq = ${seq} AND part = ${part}`);
    if (!row) throw new Error("The delivery was removed while its body was being read.");
    return expanded(row.bytes, Math.min(PART_BYTES, size - part * PART_BYTES));
  }

  *parts(row: DeliveryRow): Generator<Uint8Array> {
    if (row.body) yield this.body(row);
    else for (let part = 0; part * PART_BYTES < row.size; part++) yield this.part(row, part);
  }

  /** Set if the body is in its row, and compressed. */
  deflatedBody({ body, size }: DeliveryRow): ArrayBuffer | undefined {
    return body && body.byteLength < size ? body : undefined;
  }

  body(row: DeliveryRow): Uint8Array {
    if (row.body) return expanded(row.body, row.size);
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
    this.db.run(
      sql`INSERT OR REPLACE INTO parts (seq, part, bytes, size) VALUES (${-seq}, ${part}, ${compressed(bytes)}, ${bytes.length})`,
    );
  }

  /** Undefined unless the whole body has been staged. It has no `pieces`, as those are stored already. */
  staged(seq: number, envelope: Envelope): Packed | undefined {
    const parts = this.db.all<{ part: number; size: number; atRest: number }>(sql`
      SELECT part, ifnull(size, length(bytes)) AS size, length(bytes) AS atRest FROM parts WHERE seq = ${-seq} ORDER BY part`);
    const isWhole =
      parts.length === Math.ceil(envelope.size / PART_BYTES) &&
      parts.every(
        ({ part, size }, index) => part === index && size === Math.min(PART_BYTES, envelope.size - part * PART_BYTES),
      );
    return isWhole
      ? {
          pieces: [],
          ...restOf(
            envelope,
            parts.reduce((sum, { atRest }) => sum + atRest, 0),
          ),
        }
      : undefined;
  }

  adoptStagedParts(stagedSeq: number, seq: number): void {
    this.db.run(sql`UPDATE parts SET seq = ${seq} WHERE seq = ${-stagedSeq}`);
  }

  discardStagedParts(): void {
    this.db.run(sql`DELETE FROM parts WHERE seq < 0`);
  }

  private putPart(seq: number, part: number, bytes: Uint8Array): void {
    this.db.run(sql`INSERT OR REPLACE INTO parts (seq, part, bytes) VALUES (${seq}, ${part}, ${bytes})`);
  }
}
