// Finding deliveries by any filter, a bounded stretch at a time. History and backfill both stand on this.

import { piecesOf } from "../http/streams";
import { invalid } from "../protocol/errors";
import type { DeliveryFilter } from "../protocol/schemas/deliveries";
import { parseTime } from "../protocol/time";
import { inflated } from "../providers";
import { isOfType } from "./matching";
import {
  bodyOf,
  headersOf,
  PART_BYTES,
  readDelivery,
  readSummaries,
  SUMMARY_COLUMNS,
  type SummaryRow,
} from "./storage/deliveries";
import { seqAt } from "./storage/ids";
import { ANY, OPEN, State, type States, statesOf, statusOf } from "./storage/queue";
import type { ConsumerRecord } from "./storage/records";
import type { Store } from "./storage/store";

const ROWS_PER_SEARCH: number = 20_000;
const BYTES_PER_SEARCH: number = 32 * 1024 * 1024;
const MAX_CHUNK: number = 1000;
const JOB_STATES: Record<string, readonly State[]> = {
  pending: OPEN,
  delivered: [State.delivered],
  failed: [State.failed],
};

/** Seqs, both ends included. */
export interface Range {
  from: number;
  to: number;
}

export interface Found {
  row: SummaryRow;
  states: States;
}

export interface Search {
  filter: DeliveryFilter;
  range: Range;
  newestFirst: boolean;
  limit: number;
  /** Only deliveries that the filter's consumer has a job for. */
  onlyItsOwn: boolean;
  /** The caller will read the body of each match, so those count against the stretch too. */
  readsBodies?: boolean;
}

export function rangeOf(store: Store, { since, until }: DeliveryFilter): Range {
  const start = since === undefined ? 0 : (parseTime(since, store.now) as number);
  const end = until === undefined ? undefined : (parseTime(until, store.now) as number);
  if (end !== undefined && end < start) throw invalid("until", "is before `since`");
  const { lastSeq } = store.tally;
  return { from: seqAt(start), to: end === undefined ? lastSeq : Math.min(lastSeq, seqAt(end + 1) - 1) };
}

/** Gives the matches, and what is left of the range, or null if nothing is. */
export function search(store: Store, query: Search): { found: Found[]; rest: Range | null } {
  const { filter, newestFirst, limit } = query;
  const consumer = filter.consumer === undefined ? undefined : store.consumer(filter.consumer);
  const found: Found[] = [];
  const rest = { ...query.range };
  let rows = 0;
  let bytes = 0;
  for (let size = limit + 1; rows < ROWS_PER_SEARCH; size = Math.min(MAX_CHUNK, size * 4)) {
    const chunk = nextChunk(store, query, consumer, rest, size);
    const described = new Set(chunk.filter((row) => fitsDescription(row, filter)));
    const seqs = [...described].map(({ seq }) => seq);
    const statesBySeq = statesOf(store, seqs, store.liveConsumers());
    for (const row of chunk) {
      const states = statesBySeq.get(row.seq);
      if (
        states &&
        (!filter.status || filter.status === statusOf(consumer ? [states.get(consumer.key)] : states.values()))
      ) {
        if (found.length === limit || bytes >= BYTES_PER_SEARCH) return { found, rest };
        if (filter.q || query.readsBodies) bytes += row.weight;
        const text = filter.q ? searchText(store, row, filter.q) : { hit: true, inflatedBy: 0 };
        bytes += text.inflatedBy;
        if (text.hit) found.push({ row, states });
      }
      if (newestFirst) rest.to = row.seq - 1;
      else rest.from = row.seq + 1;
    }
    if (chunk.length < size) return { found, rest: null };
    rows += size;
  }
  return { found, rest };
}

// A status or a consumer is looked up in the jobs' own key order, so a rare one costs no scan.
function nextChunk(
  store: Store,
  query: Search,
  consumer: ConsumerRecord | undefined,
  range: Range,
  size: number,
): SummaryRow[] {
  const { status } = query.filter;
  const stretch = `seq BETWEEN ? AND ? ORDER BY seq ${query.newestFirst ? "DESC" : ""} LIMIT ?`;
  const states = status ? JOB_STATES[status] : consumer && query.onlyItsOwn ? ANY : undefined;
  // Most deliveries are delivered, so across consumers a plain scan finds those sooner.
  if (!states || (status === "delivered" && !consumer)) {
    return store.all(`SELECT ${SUMMARY_COLUMNS} FROM deliveries WHERE ${stretch}`, range.from, range.to, size);
  }
  const seqs = new Set<number>();
  for (const { key } of consumer ? [consumer] : store.liveConsumers()) {
    for (const state of states) {
      const select = `SELECT seq FROM jobs WHERE consumer = ? AND state = ? AND ${stretch}`;
      for (const { seq } of store.all<{ seq: number }>(select, key, state, range.from, range.to, size)) seqs.add(seq);
    }
  }
  const rows = readSummaries(store, [...seqs].sort((a, b) => (query.newestFirst ? b - a : a - b)).slice(0, size));
  return query.newestFirst ? rows.reverse() : rows;
}

function fitsDescription(row: SummaryRow, { webhook, eventType }: DeliveryFilter): boolean {
  return (!webhook || row.webhook === webhook) && (!eventType || isOfType(row, eventType));
}

function searchText(
  store: Store,
  { seq, id, externalId }: SummaryRow,
  q: string,
): { hit: boolean; inflatedBy: number } {
  const sought = q.trim().toLowerCase();
  if (`${id}\n${externalId ?? ""}`.toLowerCase().includes(sought)) return { hit: true, inflatedBy: 0 };
  const row = readDelivery(store, seq);
  const body = inflated(bodyOf(store, row), headersOf(row));
  const inflatedBy = Math.max(0, body.length - row.size);
  // In pieces, so that a large body is never one string.
  const decoder = new TextDecoder();
  let text = "";
  for (const piece of piecesOf(body, PART_BYTES)) {
    text = text.slice(-sought.length) + decoder.decode(piece, { stream: true }).toLowerCase();
    if (text.includes(sought)) return { hit: true, inflatedBy };
  }
  return { hit: false, inflatedBy };
}
