// Deliveries and their attempts, as the owner reads them.

import { streamOf } from "../http/streams";
import { attemptId } from "../protocol/forward";
import type { Checked, Output } from "../protocol/operations";
import { cursorAt, cursorPosition } from "../protocol/paging";
import type { Attempt, Delivery, DeliveryStatus, DeliverySummary } from "../protocol/schemas/deliveries";
import { iso, isoOrNull } from "../protocol/time";
import { receiptOf } from "./jobs";
import { rangeOf, search } from "./search";
import { bodyParts, deliveryById, headersOf, type SummaryRow } from "./storage/deliveries";
import { timeOf } from "./storage/ids";
import { ANY, ATTEMPT_COLUMNS, type AttemptRow, type Job, State, statesOf, statusOf } from "./storage/queue";
import type { ConsumerRecord } from "./storage/records";
import type { Store } from "./storage/store";

export type WholeJob = Job & AttemptRow & { dueAt: number | null };

export function listDeliveries(store: Store, input: Checked<"listDeliveries">): Output<"listDeliveries"> {
  const range = rangeOf(store, input);
  range.to = Math.min(range.to, cursorPosition(input.cursor));
  const key = input.consumer === undefined ? undefined : store.consumer(input.consumer).key;
  const { found, rest } = search(store, {
    filter: input,
    range,
    newestFirst: true,
    limit: input.limit,
    onlyItsOwn: true,
  });
  return {
    data: found.map(({ row, states }) => summaryOf(row, statusOf(key ? [states.get(key)] : states.values()))),
    next: rest && cursorAt(rest.to),
  };
}

export function describeDelivery(store: Store, id: string): Delivery {
  const row = deliveryById(store, id);
  const jobs = jobsOf(store, row.seq);
  return {
    ...summaryOf(row, statusOf(jobs.map(({ job }) => job.state))),
    method: row.method,
    path: row.path,
    query: row.query,
    headers: headersOf(row),
    repeats: row.repeats,
    lastRepeatAt: isoOrNull(row.lastRepeatAt),
    consumers: jobs.map(({ consumer, job }) => ({
      consumer: consumer.id,
      status: statusOf([job.state]) as Exclude<DeliveryStatus, "skipped">,
      nextAttemptAt: job.state === State.waiting ? isoOrNull(job.dueAt) : null,
    })),
    attempts: jobs
      .flatMap(({ consumer, attempts }) => attempts.map((attempt) => attemptOf(consumer, row.seq, attempt)))
      .sort((a, b) => a.at.localeCompare(b.at)),
  };
}

export function bodyResponse(store: Store, id: string): Response {
  const row = deliveryById(store, id);
  // A stranger wrote these bytes, so no browser may run them as a page of ours.
  const headers = {
    "content-type": "application/octet-stream",
    "content-disposition": `attachment; filename="${id}"`,
    "content-security-policy": "sandbox; default-src 'none'",
  };
  // With its length declared, a body that is cut short cannot pass for a whole one.
  return new Response(row.body ?? streamOf(bodyParts(store, row)).pipeThrough(new FixedLengthStream(row.size)), {
    headers,
  });
}

/** Each consumer's job for a delivery, with its attempts, oldest first. */
export function jobsOf(
  store: Store,
  seq: number,
): { consumer: ConsumerRecord; job: WholeJob; attempts: AttemptRow[] }[] {
  return store.liveConsumers().flatMap((consumer) => {
    const job = store.one<WholeJob>(
      `SELECT * FROM jobs WHERE consumer = ? AND state IN (${ANY}) AND seq = ?`,
      consumer.key,
      seq,
    );
    if (!job) return [];
    const select = `SELECT ${ATTEMPT_COLUMNS} FROM attempts WHERE seq = ? AND consumer = ? ORDER BY leases`;
    const earlier = job.leases > 1 ? store.all<AttemptRow>(select, seq, consumer.key) : [];
    return [{ consumer, job, attempts: job.leases > 0 ? [...earlier, job] : [] }];
  });
}

export function summariesOf(store: Store, rows: SummaryRow[]): DeliverySummary[] {
  const seqs = rows.map(({ seq }) => seq);
  const states = statesOf(store, seqs, store.liveConsumers());
  return rows.map((row) => summaryOf(row, statusOf(states.get(row.seq)?.values())));
}

function summaryOf(row: SummaryRow, status: DeliveryStatus): DeliverySummary {
  const { id, webhook, provider, eventType, externalId, size } = row;
  return { id, webhook, provider, eventType, externalId, receivedAt: iso(timeOf(row.seq)), size, status };
}

function attemptOf(consumer: ConsumerRecord, seq: number, row: AttemptRow): Attempt {
  const { number, startedAt, endedAt, outcome, statusCode, response, error } = row;
  return {
    id: attemptId(receiptOf(consumer, { seq, leases: row.leases })),
    consumer: consumer.id,
    number,
    at: iso(startedAt),
    outcome,
    statusCode,
    latencyMs: endedAt === null ? null : endedAt - startedAt,
    response,
    error,
  };
}
