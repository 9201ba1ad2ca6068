// Finding deliveries by any filter, within a budget. History, backfills and erasure all use this.
import { hasType } from "../../payload/filter";
import { invalid } from "../../protocol/errors";
import { PUBLISHED } from "../../protocol/limits";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { parseTime } from "../../protocol/time";
import type { Share } from "../access/share";
import type { Budget } from "../queue/budget";
import { type Judges, STATES_OF_STATUS, type Statuses, type StatusFilter } from "../queue/status";
import { typeNamesOf } from "../queue/subjects";
import { type Clock, NEVER } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import { type Deliveries, type DeliveryRow, headersOf, type SearchRow, type SummaryRow } from "../storage/deliveries";
import { type SeqRange, seqAt } from "../storage/ids";
import { seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import { type Searched, SoughtText } from "./text-search";

const MAX_CHUNK = 256;

export interface Query {
  filter: DeliveryFilter;
  share: Share;
  range: SeqRange;
  newestFirst: boolean;
  /** About how many matches the caller will take. It sizes the first read. */
  expected: number;
  /** Only the deliveries that the filter's consumer has a job for. */
  onlyWithJob: boolean;
  /** Whether a delivery has the filter's `q`, for a caller with a rule of its own. */
  hasText?: (row: SummaryRow, request: Searched) => boolean;
}

interface Dependencies {
  clock: Clock;
  consumers: Consumers;
  deliveries: Deliveries;
  jobs: JobQueries;
  statuses: Statuses;
}

export class Search {
  constructor(private readonly deps: Dependencies) {}

  rangeOf(filter: DeliveryFilter): SeqRange {
    const { start, end } = this.timesOf(filter);
    return { from: seqAt(start), to: Math.min(this.deps.deliveries.lastSeq, seqAt(end + 1) - 1) };
  }

  /** Both ends are included. */
  timesOf({ since, until }: DeliveryFilter): { start: number; end: number } {
    const { clock } = this.deps;
    const start = since === undefined ? 0 : (parseTime(since, clock.now) as number);
    const end = until === undefined ? NEVER : (parseTime(until, clock.now, { end: true }) as number);
    if (end < start) throw invalid("until", "is before `since`");
    return { start, end };
  }

  /**
   * Offers each match to `take`, until the budget is spent or `take` returns false for one that it leaves.
   * Returns what is left of the range, or null if nothing is.
   */
  run(query: Query, budget: Budget, take: (row: SummaryRow) => boolean): SeqRange | null {
    const { filter, share, newestFirst } = query;
    const judges = judgesOf(filter, share);
    // What a consumer skipped went only to others.
    if (share.isBound && filter.status === "skipped") return null;
    const hasText = query.hasText ?? anywhereIn(filter.q ?? "", budget);
    const holdsText = (row: SearchRow): boolean => hasText(row, this.requestOf(row));
    // A hit counts only if it is still one when the secrets are masked.
    const showsText = (row: SearchRow): boolean =>
      holdsText(row) && (!share.isMasked || holdsText(share.shown(this.deps.deliveries.get(row.seq) as DeliveryRow)));
    const rest = { from: query.range.from, to: query.range.to };
    for (let size = Math.min(query.expected + 1, 4 * MAX_CHUNK); ; size = Math.min(MAX_CHUNK, size * 4)) {
      const limit = filter.q ? Math.min(size, MAX_CHUNK) : size;
      const chunk = this.nextChunk(query, judges, rest, limit);
      const fitsStatus = this.statusCheck(query, judges, chunk);
      for (const row of chunk) {
        if (budget.isSpent) return rest;
        const fits = fitsSummary(row, query) && (!filter.q || showsText(row)) && fitsStatus(row);
        if (fits && !take(row)) return rest;
        if (!fits)
          budget.spendLookups(filter.status ? Math.max(1, (judges ?? this.deps.consumers.live()).length / 10) : 1);
        if (newestFirst) rest.to = row.seq - 1;
        else rest.from = row.seq + 1;
      }
      if (chunk.length < limit) return null;
    }
  }

  // Pending and failed deliveries are looked up in the jobs table's own order, so a rare one costs no scan.
  private nextChunk(query: Query, judges: Judges | undefined, range: SeqRange, limit: number): SearchRow[] {
    const { deliveries, jobs, statuses } = this.deps;
    const { filter, newestFirst } = query;
    const { status, q } = filter;
    let wanted: StatusFilter[] = status && status !== "delivered" && status !== "skipped" ? [status] : [];
    // A bound token's search reads only its own jobs, so not even a cursor tells of what went to others.
    const byJobs = query.share.isBound || (filter.consumer !== undefined && !q);
    if (byJobs && status === "delivered") wanted = [status];
    if (byJobs && !status && (query.onlyWithJob || query.share.isBound)) wanted = ["failed", "pending", "delivered"];
    if (wanted.length === 0) {
      return q ? deliveries.searchRowsIn(range, limit, newestFirst) : deliveries.summariesIn(range, limit, newestFirst);
    }
    const seqs = wanted.flatMap((one) =>
      statuses
        .judges(one, judges)
        .flatMap(({ key }) =>
          STATES_OF_STATUS[one].flatMap((state) => jobs.seqsInState(key, state, range, newestFirst, limit)),
        ),
    );
    const rows = deliveries.summaries([...new Set(seqs)].sort((a, b) => (newestFirst ? b - a : a - b)).slice(0, limit));
    return newestFirst ? rows.reverse() : rows;
  }

  /** A search for text reads the statuses of its hits only. Any other reads those of a whole chunk at once. */
  private statusCheck(query: Query, judges: Judges | undefined, chunk: SummaryRow[]): (row: SummaryRow) => boolean {
    const { statuses } = this.deps;
    const { filter, onlyWithJob } = query;
    if (!filter.status && !(filter.consumer && onlyWithJob && filter.q)) return () => true;
    const { status = "skipped" } = filter;
    const passing = (rows: SummaryRow[]): Set<number> => statuses.passing(seqsOf(rows), status, judges);
    const known = filter.q ? undefined : passing(chunk.filter((row) => fitsSummary(row, query)));
    // With no status asked for, a delivery fits unless the consumer skipped it.
    return (row) => (known ?? passing([row])).has(row.seq) === Boolean(filter.status);
  }

  private requestOf(row: SearchRow): Searched {
    const { deliveries } = this.deps;
    const whole = (row.body ? row : deliveries.get(row.seq)) as DeliveryRow;
    return { path: whole.path, query: whole.query, headers: headersOf(whole), body: deliveries.body(whole) };
  }
}

function anywhereIn(q: string, budget: Budget): NonNullable<Query["hasText"]> {
  const sought = new SoughtText(q, "anywhere");
  return ({ id, externalId }, request) =>
    Boolean(
      sought.inTexts([id, externalId], budget) ?? sought.inUrl(request, budget) ?? sought.inBody(request, budget),
    );
}

/** With a consumer in the filter, a status is that consumer's own. Within a share, it is that of the share's consumers. */
export function judgesOf({ consumer, status }: DeliveryFilter, share: Share): Judges | undefined {
  const named = consumer === undefined ? undefined : [share.requireConsumer(consumer)];
  if (status === "orphaned") return share.withHistory().filter(({ deleted }) => deleted);
  return named ?? (share.isWhole ? undefined : share.withHistory());
}

function fitsSummary(row: SummaryRow, { filter: { webhook, eventType }, share }: Query): boolean {
  if ((webhook && row.webhook !== webhook) || (share.isPortal && row.webhook !== PUBLISHED)) return false;
  return !eventType || hasType(typeNamesOf(row), eventType);
}
