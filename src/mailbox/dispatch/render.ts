// The one step that turns leased jobs into what their consumer is sent, whatever the transport.
// A setting that changes what a consumer sees belongs here.
import type { Event } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import type { ConsumerRecord } from "../storage/consumers";
import { type Deliveries, headersOf } from "../storage/deliveries";
import { formatReceipt, timeOf } from "../storage/ids";
import { type Job, seqsOf } from "../storage/job";

export interface Message {
  job: Job;
  event: Omit<Event, "body" | "bodyEncoding">;
  /** Reads the body, which has `event.size` bytes. A transport that cannot carry so many does not call this. */
  body(): Uint8Array;
}

export function render(deliveries: Deliveries, consumer: ConsumerRecord, jobs: Job[]): Message[] {
  const rows = new Map(deliveries.read(seqsOf(jobs)).map((row) => [row.seq, row]));
  return jobs.map((job) => {
    const row = rows.get(job.seq);
    if (!row) throw new Error("The job's delivery is missing.");
    const event = {
      receipt: formatReceipt({ seq: job.seq, consumer: consumer.key, lease: job.leases }),
      attempt: job.failures + 1,
      replay: job.replay === 1,
      id: row.id,
      webhook: row.webhook,
      provider: row.provider,
      eventType: row.eventType,
      externalId: row.externalId,
      receivedAt: iso(timeOf(row.seq)),
      method: row.method,
      path: row.path,
      query: row.query,
      headers: headersOf(row),
      via: row.via,
      size: row.size,
    };
    return { job, event, body: () => deliveries.body(row) };
  });
}
