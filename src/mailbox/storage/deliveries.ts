// The rows of deliveries and their bodies.

import { piecesOf } from "../../http/streams";
import { RelayError } from "../../protocol/errors";
import { seqOfId } from "./ids";
import { LIST, type Store } from "./store";

/** A row may hold about 2 MB. */
export const PART_BYTES: number = 1024 * 1024;
/** About what the keys, index entries and job of a delivery take. */
const OVERHEAD_BYTES: number = 300;

/** What a sender's request comes down to. */
export interface Envelope {
  /** Equal for requests that are the same event. */
  key: string;
  webhook: string;
  provider: string;
  eventType: string | null;
  externalId: string | null;
  size: number;
  method: string;
  path: string;
  query: string;
  via: string;
  /** As JSON. */
  headers: string;
}

export interface DeliveryRow extends Envelope {
  seq: number;
  id: string;
  /** What it counts against `maxBytes`. */
  weight: number;
  repeats: number;
  lastRepeatAt: number | null;
  /** Null when it is stored in parts. */
  body: ArrayBuffer | null;
}

export const SUMMARY_COLUMNS: string = "seq, id, key, webhook, provider, eventType, externalId, size, weight";
export type SummaryRow = Pick<
  DeliveryRow,
  "seq" | "id" | "key" | "webhook" | "provider" | "eventType" | "externalId" | "size" | "weight"
>;

export function weightOf(envelope: Envelope): number {
  const { size, headers, path, query, externalId } = envelope;
  return size + headers.length + path.length + query.length + (externalId?.length ?? 0) + OVERHEAD_BYTES;
}

/** `body` is null when its parts are stored already. */
export function insertDelivery(store: Store, seq: number, id: string, e: Envelope, body: Uint8Array | null): void {
  const whole = e.size <= PART_BYTES;
  const weight = weightOf(e);
  store.run(
    `INSERT INTO deliveries (seq, id, key, weight, body,
       webhook, provider, eventType, externalId, size, method, path, query, via, headers)
     VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    ...[seq, id, e.key, weight, whole ? body : null],
    ...[e.webhook, e.provider, e.eventType, e.externalId, e.size, e.method, e.path, e.query, e.via, e.headers],
  );
  if (body && !whole)
    for (const [part, bytes] of [...piecesOf(body, PART_BYTES)].entries()) putPart(store, seq, part, bytes);
  const { tally } = store;
  tally.bytes += weight;
  tally.lastSeq = Math.max(tally.lastSeq, seq);
  offerToSweeps(store, seq);
  store.news.arrived.push(seq);
}

export function putPart(store: Store, seq: number, part: number, bytes: Uint8Array): void {
  store.run("INSERT OR REPLACE INTO parts VALUES (?, ?, ?)", seq, part, bytes);
}

/** This delivery may have become free to leave, so no sweep may take it as dealt with. */
export function offerToSweeps({ tally: { swept } }: Store, seq: number): void {
  swept.expired = Math.min(swept.expired, seq);
  swept.delivered = Math.min(swept.delivered, seq);
  swept.failed = Math.min(swept.failed, seq);
}

/** In order of arrival. */
export function readDeliveries(store: Store, seqs: number[]): DeliveryRow[] {
  return store.all(`SELECT * FROM deliveries WHERE seq IN ${LIST} ORDER BY seq`, JSON.stringify(seqs));
}

export function readDelivery(store: Store, seq: number): DeliveryRow {
  return readDeliveries(store, [seq])[0] as DeliveryRow;
}

export function readSummaries(store: Store, seqs: number[]): SummaryRow[] {
  return store.all(`SELECT ${SUMMARY_COLUMNS} FROM deliveries WHERE seq IN ${LIST} ORDER BY seq`, JSON.stringify(seqs));
}

export function deliveryById(store: Store, id: string): DeliveryRow {
  const [row] = readDeliveries(store, [seqOfId(id) ?? 0]);
  if (row?.id === id) return row;
  throw new RelayError(404, "delivery_not_found", `There is no delivery "${id}". It may have passed its retention.`);
}

export function readPart(store: Store, seq: number, part: number): Uint8Array {
  const row = store.one<{ bytes: ArrayBuffer }>("SELECT bytes FROM parts WHERE seq = ? AND part = ?", seq, part);
  if (!row) throw new Error("The delivery was removed while its body was being read.");
  return new Uint8Array(row.bytes);
}

export function* bodyParts(store: Store, row: DeliveryRow): Generator<Uint8Array> {
  if (row.body) yield new Uint8Array(row.body);
  else for (let part = 0; part * PART_BYTES < row.size; part++) yield readPart(store, row.seq, part);
}

export function bodyOf(store: Store, row: DeliveryRow): Uint8Array {
  if (row.body) return new Uint8Array(row.body);
  const body = new Uint8Array(row.size);
  let offset = 0;
  for (const bytes of bodyParts(store, row)) {
    body.set(bytes, offset);
    offset += bytes.length;
  }
  return body;
}

export function headersOf(row: Pick<Envelope, "headers">): Record<string, string> {
  return JSON.parse(row.headers) as Record<string, string>;
}
