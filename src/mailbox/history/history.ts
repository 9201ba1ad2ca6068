// Deliveries and their attempts, as the owner reads them.

import { Buffer } from "node:buffer";
import { isTestEventKey } from "../../contract/arrival";
import { streamOf } from "../../http/streams";
import { attemptId } from "../../protocol/forward";
import { LIMITS } from "../../protocol/limits";
import type { Checked, Output } from "../../protocol/operations";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type {
  Attempt,
  Delivery,
  DeliveryFilter,
  DeliveryStatus,
  DeliverySummary,
} from "../../protocol/schemas/deliveries";
import { iso, isoOrNull } from "../../protocol/time";
import type { Share } from "../access/share";
import { Budget } from "../queue/budget";
import { type Groups, numberedFor } from "../queue/groups";
import type { Health } from "../queue/health";
import { type Statuses, statusOfJob } from "../queue/status";
import type { Attempts } from "../storage/attempts";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { type Deliveries, headersOf, type SummaryRow } from "../storage/deliveries";
import { formatReceipt, isBatchId, timeOf } from "../storage/ids";
import { type AttemptRow, isRetrying, type Job, type JobDetail, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Schedule } from "../storage/schedule";
import { judgesOf, type Search } from "./search";
import type { SentBodies } from "./sent-bodies";

/** A page looks at about ten times this many deliveries, and through this many bytes, before it gives up for a `next`. */
const PAGE_ROWS = 2000;
const PAGE_BYTES = 32 * 1024 * 1024;
/** The answers to one delivery's earlier attempts, as JSON. With more, its record would not fit in one call of an import. */
const ANSWERS_BYTES = 3 * 1024 * 1024;
const LEFT_OUT = "(Left out: over 3 MiB of answers)";

/** One consumer's job for a delivery, with its attempts, oldest first. */
export interface JobHistory {
  consumer: ConsumerRecord;
  job: JobDetail;
  attempts: AttemptRow[];
}

interface Dependencies {
  consumers: Consumers;
  deliveries: Deliveries;
  jobs: JobQueries;
  attempts: Attempts;
  health: Health;
  statuses: Statuses;
  groups: Groups;
  search: Search;
  schedule: Schedule;
  sentBodies: SentBodies;
}

export class History {
  constructor(private readonly deps: Dependencies) {}

  list(input: Checked<"listDeliveries">, share: Share): Output<"listDeliveries"> {
    const { search } = this.deps;
    const range = search.rangeOf(input);
    range.to = Math.min(range.to, cursorPosition(input.cursor));
    const query = { filter: input, share, range, newestFirst: true, expected: input.limit, onlyWithJob: true };
    const rows: SummaryRow[] = [];
    const rest = search.run(
      query,
      new Budget(PAGE_ROWS, PAGE_BYTES),
      (row) => rows.length < input.limit && rows.push(row) > 0,
    );
    return { data: this.withStatuses(rows, share, input), next: rest && cursorAt(rest.to) };
  }

  summaries(seqs: number[], share: Share): DeliverySummary[] {
    return this.withStatuses(share.visible(this.deps.deliveries.summaries(seqs)), share);
  }

  describe(id: string, share: Share): Delivery {
    const { health, schedule } = this.deps;
    const row = share.requireDelivery(id);
    const jobs = this.jobsOf(row.seq, share.withHistory());
    return {
      ...(this.withStatuses([row], share)[0] as DeliverySummary),
      method: row.method,
      path: row.path,
      query: row.query,
      headers: headersOf(row),
      repeats: row.repeats,
      conflicts: row.conflicts,
      lastRepeatAt: isoOrNull(row.lastRepeatAt),
      deliverAt: isoOrNull(schedule.of(row.seq)?.deliverAt) ?? undefined,
      consumers: jobs.map(({ consumer, job }) => ({
        ...progressOf(this.deps.consumers, consumer, job),
        nextAttemptAt:
          job.state === State.waiting
            ? iso(health.retryAt(consumer, job.dueAt as number))
            : isoOrNull(snoozedUntil(job)),
      })),
      attempts: jobs.flatMap(attemptsOf).sort((a, b) => a.at.localeCompare(b.at)),
    };
  }

  bodyResponse({ id, consumer, asSent }: Omit<Checked<"getBody">, "agent">, share: Share): Response {
    const { deliveries, sentBodies } = this.deps;
    // A stranger wrote these bytes, so no browser may run them as a page of the relay.
    const headers = {
      "content-type": "application/octet-stream",
      "content-disposition": `attachment; filename="${id}"`,
      "content-security-policy": "sandbox; default-src 'none'",
    };
    const named = consumer && !isBatchId(id) ? share.requireConsumer(consumer) : undefined;
    if (isBatchId(id) || (named && (asSent || named.transform || named.endpoint?.envelope === false)))
      return new Response(sentBodies.of(id, consumer, share, asSent).body(), { headers });
    const row = share.requireDelivery(id);
    // With its length declared, a body that is cut short cannot pass for a whole one.
    const body = row.body
      ? deliveries.body(row)
      : streamOf(deliveries.parts(row)).pipeThrough(new FixedLengthStream(row.size));
    return new Response(body, { headers });
  }

  jobsOf(seq: number, consumers: ConsumerRecord[] = this.deps.consumers.withHistory()): JobHistory[] {
    const { jobs, attempts } = this.deps;
    let bytes = 0;
    const bounded = (attempt: AttemptRow): AttemptRow => {
      const { error, response } = attempt;
      bytes += Buffer.byteLength(JSON.stringify([error, response]));
      return bytes <= ANSWERS_BYTES
        ? attempt
        : { ...attempt, error: error && LEFT_OUT, response: response && LEFT_OUT };
    };
    return consumers.flatMap((consumer) => {
      const job = jobs.detail(consumer.key, seq);
      if (!job) return [];
      const own = { consumer, job, attempts: job.leases > 0 ? [...attempts.of(consumer.key, job), job] : [] };
      const all = job.state === State.grouped && !consumer.deleted ? this.withGroup(own) : own;
      return [{ ...all, attempts: [...all.attempts.slice(0, -1).map(bounded), ...all.attempts.slice(-1)] }];
    });
  }

  /** Until its group is settled, a member has the state and the attempts of its leader. */
  private withGroup({ consumer, job, attempts }: JobHistory): JobHistory {
    const { groups } = this.deps;
    const leader = groups.leaderOf(consumer, job);
    const { state, dueAt, failures, orderKey } = leader;
    const shared = numberedFor(job, groups.attemptsOf(consumer, leader));
    return { consumer, job: { ...job, state, dueAt, failures, orderKey }, attempts: [...attempts, ...shared] };
  }

  private withStatuses(rows: SummaryRow[], share: Share, filter: DeliveryFilter = {}): DeliverySummary[] {
    const { consumers, jobs, statuses } = this.deps;
    const seqs = seqsOf(rows);
    const judges = judgesOf(filter, share);
    const overall = statuses.of(seqs, judges);
    const retrying = statuses.passing(seqs, "retrying", judges);
    const snoozed = statuses.passing(seqs, "snoozed", judges);
    const all = share.withHistory();
    const each =
      all.length <= LIMITS.consumersInSummary ? Map.groupBy(jobs.progressOf(seqs, all), ({ seq }) => seq) : undefined;
    return rows.map(({ seq, key, id, webhook, provider, eventType, externalId, size }) => ({
      ...{ id, webhook, provider, eventType, externalId, receivedAt: iso(timeOf(seq)), size },
      status: overall.get(seq) as DeliveryStatus,
      retrying: retrying.has(seq),
      snoozed: snoozed.has(seq) || undefined,
      test: isTestEventKey(key) || undefined,
      consumers:
        each &&
        (each.get(seq) ?? []).map((job) => progressOf(consumers, consumers.get(job.consumer) as ConsumerRecord, job)),
    }));
  }
}

export function snoozedUntil({ state, dueAt }: JobDetail): number | undefined {
  return state === State.snoozed ? (dueAt as number) : undefined;
}

function progressOf(
  consumers: Consumers,
  consumer: ConsumerRecord,
  job: Pick<Job, "state" | "failures">,
): Omit<Delivery["consumers"][number], "nextAttemptAt"> {
  const snoozed = job.state === State.snoozed || undefined;
  return {
    consumer: consumer.id,
    deleted: consumer.deleted || undefined,
    formerUrl: consumers.formerUrlOf(consumer),
    status: statusOfJob(job.state),
    retrying: isRetrying(job),
    snoozed,
  };
}

function attemptsOf({ consumer, job, attempts }: JobHistory): Attempt[] {
  // A job stores only where its latest replay began. An earlier replay shows by its numbers, which start again.
  let replay = false;
  return attempts.map(({ leases, number, startedAt, endedAt, outcome, statusCode, response, error }, index) => {
    const before = attempts[index - 1];
    const startsAgain = before !== undefined && number === 1 && /^(delivered|failed|expired)$/.test(before.outcome);
    replay ||= job.replay === 1 && (leases >= job.firstLease || startsAgain);
    return {
      id: attemptId(formatReceipt({ seq: job.seq, consumer: consumer.key, lease: leases })),
      consumer: consumer.id,
      deleted: consumer.deleted || undefined,
      number,
      replay,
      at: iso(startedAt),
      outcome,
      statusCode,
      latencyMs: endedAt === null ? null : endedAt - startedAt,
      response,
      error,
    };
  });
}
