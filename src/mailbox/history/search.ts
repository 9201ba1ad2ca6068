// Finding deliveries by any filter, one bounded range at a time. History and backfills both use this.
import { piecesOf } from "../../http/streams";
import { inflated } from "../../payload/content";
import { hasType } from "../../payload/filter";
import { invalid } from "../../protocol/errors";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { parseTime } from "../../protocol/time";
import { typeNames } from "../../providers";
import { statusOf } from "../queue/status";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { type Deliveries, type DeliveryRow, headersOf, PART_BYTES, type SummaryRow } from "../storage/deliveries";
import { type SeqRange, seqAt } from "../storage/ids";
import { ANY, OPEN, State, seqsOf } from "../storage/job";
import type { JobQueries, JobStates } from "../storage/job-queries";

const ROWS_PER_SEARCH: number = 20_000;
const BYTES_PER_SEARCH: number = 32 * 1024 * 1024;
const MAX_CHUNK: number = 1000;
const JOB_STATES: Record<string, readonly State[]> = {
  pending: OPEN,
  delivered: [State.delivered],
  failed: [State.failed],
};

export interface Found {
  row: SummaryRow;
  states: JobStates;
}

export interface Query {
  filter: DeliveryFilter;
  range: SeqRange;
  newestFirst: boolean;
  limit: number;
  /** Only the deliveries that the filter's consumer has a job for. */
  onlyWithJob: boolean;
  /** The caller will read the body of each match, so those bytes count against the search's limit too. */
  readsBodies?: boolean;
}

export interface SearchResult {
  found: Found[];
  /** What is left of the range, or null if nothing is. */
  rest: SeqRange | null;
}

interface Dependencies {
  clock: Clock;
  consumers: Consumers;
  deliveries: Deliveries;
  jobs: JobQueries;
}

export class Search {
  constructor(private readonly deps: Dependencies) {}

  rangeOf({ since, until }: DeliveryFilter): SeqRange {
    const { clock, deliveries } = this.deps;
    const start = since === undefined ? 0 : (parseTime(since, clock.now) as number);
    const end = until === undefined ? undefined : (parseTime(until, clock.now) as number);
    if (end !== undefined && end < start) throw invalid("until", "is before `since`");
    const { lastSeq } = deliveries;
    return { from: seqAt(start), to: end === undefined ? lastSeq : Math.min(lastSeq, seqAt(end + 1) - 1) };
  }

  run(query: Query): SearchResult {
    const { consumers, jobs } = this.deps;
    const { filter, newestFirst, limit } = query;
    const consumer = filter.consumer === undefined ? undefined : consumers.require(filter.consumer);
    const hasStatus = (states: JobStates): boolean =>
      !filter.status || filter.status === statusOf(consumer ? [states.get(consumer.key)] : states.values());
    const found: Found[] = [];
    const rest = { ...query.range };
    let rows = 0;
    let bytes = 0;
    for (let size = limit + 1; rows < ROWS_PER_SEARCH; size = Math.min(MAX_CHUNK, size * 4)) {
      const chunk = this.nextChunk(query, consumer, rest, size);
      const statesBySeq = jobs.statesOf(seqsOf(chunk.filter((row) => fitsSummary(row, filter))), consumers.live());
      for (const row of chunk) {
        const states = statesBySeq.get(row.seq);
        if (states && hasStatus(states)) {
          if (found.length === limit || bytes >= BYTES_PER_SEARCH) return { found, rest };
          if (filter.q || query.readsBodies) bytes += row.storedBytes;
          const text = filter.q ? this.searchText(row, filter.q) : { hit: true, inflatedBy: 0 };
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

  // A status or a consumer is looked up in the jobs table's own order, so a rare one costs no scan.
  private nextChunk(query: Query, consumer: ConsumerRecord | undefined, range: SeqRange, size: number): SummaryRow[] {
    const { consumers, deliveries, jobs } = this.deps;
    const { filter, newestFirst } = query;
    const states = filter.status ? JOB_STATES[filter.status] : consumer && query.onlyWithJob ? ANY : undefined;
    // Most deliveries are delivered, so across consumers a plain scan finds those sooner.
    if (!states || (filter.status === "delivered" && !consumer))
      return deliveries.summariesIn(range, size, newestFirst);
    const seqs = (consumer ? [consumer] : consumers.live()).flatMap(({ key }) =>
      states.flatMap((state) => jobs.seqsInState(key, state, range, newestFirst, size)),
    );
    const rows = deliveries.summaries([...new Set(seqs)].sort((a, b) => (newestFirst ? b - a : a - b)).slice(0, size));
    return newestFirst ? rows.reverse() : rows;
  }

  private searchText({ seq, id, externalId }: SummaryRow, q: string): { hit: boolean; inflatedBy: number } {
    const { deliveries } = this.deps;
    const sought = q.trim().toLowerCase();
    if (`${id}\n${externalId ?? ""}`.toLowerCase().includes(sought)) return { hit: true, inflatedBy: 0 };
    const row = deliveries.get(seq) as DeliveryRow;
    const body = inflated(deliveries.body(row), headersOf(row));
    const inflatedBy = Math.max(0, body.length - row.size);
    // The body is decoded in pieces, so that a large one is never one string.
    const decoder = new TextDecoder();
    let text = "";
    for (const piece of piecesOf(body, PART_BYTES)) {
      text = text.slice(-sought.length) + decoder.decode(piece, { stream: true }).toLowerCase();
      if (text.includes(sought)) return { hit: true, inflatedBy };
    }
    return { hit: false, inflatedBy };
  }
}

function fitsSummary(row: SummaryRow, { webhook, eventType }: DeliveryFilter): boolean {
  if (webhook && row.webhook !== webhook) return false;
  return !eventType || hasType(typeNames(row.provider, row.eventType), eventType);
}
