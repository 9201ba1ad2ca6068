// An agent as records that any relay can import, a page at a time.
import { Buffer } from "node:buffer";
import { invalid } from "../../protocol/errors";
import type { Page } from "../../protocol/paging";
import type { RecordOf, TransferRecord } from "../../protocol/schemas/transfer";
import { jobsOf } from "../history";
import {
  type DeliveryRow,
  headersOf,
  PART_BYTES,
  readDelivery,
  readPart,
  type SummaryRow,
} from "../storage/deliveries";
import { statusOf } from "../storage/queue";
import type { Store } from "../storage/store";
import type { Operations } from "./types";

const PAGE_ROWS: number = 500;
const PAGE_BYTES: number = 2 * PART_BYTES;
const PAGE_KEYS: number = 10_000;

export const exportOperations: Operations<"exportAgent"> = {
  exportAgent({ store }, { cursor }) {
    if (!cursor) return settingsPage(store);
    const [, stage, position, rest = ""] = /^(deliveries|keys)\.(\d{1,16})\.([\w-]*)$/.exec(cursor) ?? [];
    if (stage === "deliveries" && /^\d{1,2}$/.test(rest)) return deliveriesPage(store, Number(position), Number(rest));
    if (stage === "keys") return keysPage(store, Number(position), rest);
    throw invalid("cursor", "is not the `next` of an earlier page");
  },
};

function settingsPage(store: Store): Page<TransferRecord> {
  const consumers = store.liveConsumers().map(({ key: _, endpoint, ...consumer }): TransferRecord => {
    if (!endpoint) return { type: "consumer", ...consumer };
    const { health: _health, ...settings } = endpoint;
    return { type: "consumer", ...consumer, endpoint: settings };
  });
  return {
    data: [{ type: "agent", format: 1, ...store.agent, tokens: store.tokens.all() }, ...consumers],
    next: "deliveries.0.0",
  };
}

function deliveriesPage(store: Store, from: number, firstPart: number): Page<TransferRecord> {
  const rows = store.all<SummaryRow>(
    "SELECT seq, id, size FROM deliveries WHERE seq >= ? ORDER BY seq LIMIT ?",
    from,
    PAGE_ROWS,
  );
  const data: TransferRecord[] = [];
  let bytes = 0;
  for (const { seq, id, size } of rows) {
    let part = seq === from ? firstPart : 0;
    for (; size > PART_BYTES && part * PART_BYTES < size && bytes < PAGE_BYTES; part++) {
      data.push({
        type: "part",
        delivery: id,
        part,
        bytes: Buffer.from(readPart(store, seq, part)).toString("base64"),
      });
      bytes += PART_BYTES;
    }
    if (bytes >= PAGE_BYTES) return { data, next: `deliveries.${seq}.${part}` };
    const record = deliveryRecord(store, readDelivery(store, seq));
    data.push(record);
    bytes += JSON.stringify(record).length;
  }
  const last = rows[PAGE_ROWS - 1];
  return { data, next: last ? `deliveries.${last.seq + 1}.0` : "keys.0." };
}

function deliveryRecord(store: Store, row: DeliveryRow): TransferRecord {
  const { seq, weight: _, body, ...rest } = row;
  const jobs = jobsOf(store, seq).map(({ consumer, job, attempts }) => ({
    consumer: consumer.id,
    status: statusOf([job.state]) as "pending",
    orderKey: job.orderKey,
    firstLease: job.firstLease,
    failures: job.failures,
    replay: job.replay,
    attempts: attempts.map(({ leases, number, startedAt, endedAt, outcome, statusCode, error, response }) => ({
      ...{ leases, number, startedAt, endedAt, statusCode, error, response },
      outcome: outcome === "running" ? ("dropped" as const) : outcome,
    })),
  }));
  return {
    type: "delivery",
    ...rest,
    headers: headersOf(row),
    body: body && Buffer.from(body).toString("base64"),
    jobs,
  };
}

function keysPage(store: Store, day: number, after: string): Page<TransferRecord> {
  const select = "SELECT day, key FROM pastKeys WHERE (day, key) > (?, ?) ORDER BY day, key LIMIT ?";
  const rows = store.all<{ day: number; key: string }>(select, day, after, PAGE_KEYS);
  const data = [...new Set(rows.map((row) => row.day))].map(
    (one): TransferRecord => ({
      type: "identifiers",
      day: one,
      keys: rows.filter((row) => row.day === one).map(({ key }) => key),
    }),
  );
  const last = rows[PAGE_KEYS - 1];
  if (last) return { data, next: `keys.${last.day}.${last.key}` };
  const webhooks = store.webhooks
    .all()
    .map(({ revision: _, ...webhook }) => ({ type: "webhook", ...webhook }) as RecordOf<"webhook">);
  return { data: [...data, ...webhooks, { type: "end" }], next: null };
}
