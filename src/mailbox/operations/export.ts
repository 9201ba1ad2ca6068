// An agent as records that any relay can import, a page at a time: settings, deliveries, identifiers, waits, changes, webhooks, conflicts.

import { Buffer } from "node:buffer";
import { invalid, RelayError } from "../../protocol/errors";
import type { Page } from "../../protocol/paging";
import type { RecordOf, TransferRecord } from "../../protocol/schemas/transfer";
import { type JobHistory, snoozedUntil } from "../history/history";
import { statusOfJob } from "../queue/status";
import { NEVER } from "../storage/clock";
import { asOwnerSet, type ConsumerRecord } from "../storage/consumers";
import type { PastKey } from "../storage/dedupe-index";
import { type DeliveryRow, headersOf, PART_BYTES } from "../storage/deliveries";
import { isOpen } from "../storage/job";
import { addConflicts, type ConflictPosition } from "./conflict-transfer";
import type { Operations, Uses } from "./types";
import { addWaits } from "./wait-transfer";

type Context = Uses<
  | "agent"
  | "tokens"
  | "webhooks"
  | "consumers"
  | "deliveries"
  | "dedupe"
  | "history"
  | "backlog"
  | "health"
  | "webhookHealth"
  | "gaps"
  | "rejectionTable"
  | "encryption"
  | "waitTable"
  | "schedule"
  | "changeTable"
  | "unindexed"
>;

const PAGE_ROWS = 500;
const PAGE_BYTES = 2 * PART_BYTES;
const PAGE_KEYS = 10_000;
const PAGE_CHANGES = 100;
const CURSOR = /^(.*)\.(\d{1,16})\.(\d{1,9})\.(deliveries|keys|waits|changes|conflicts)\.(\d{1,16})\.([\w-]*)$/;

/** What an export's cursor holds. */
interface Position {
  /** Tells the agent from a later one of the same name. */
  uid: string;
  /** The newest delivery when the export began. Later ones are left out, so that it ends however fast they come. */
  lastSeq: number;
  /** The highest key among the consumers that have been exported. */
  lastConsumer: number;
  at: { seq: number; part: number } | PastKey | { afterWait: number } | { highestChange: number } | ConflictPosition;
}

export const exportOperations: Operations<"exportAgent", Context> = {
  exportAgent(context, { cursor }) {
    const { agent, tokens, consumers, deliveries } = context;
    const { id, uid } = agent.get();
    if (cursor) {
      const position = positionIn(cursor);
      if (position.uid === uid) return pageFrom(context, position, []);
      throw new RelayError(404, "agent_not_found", `The agent "${id}" was deleted during its export.`);
    }
    const known = consumers.withHistory().sort((one, other) => one.key - other.key);
    const start = { uid, lastSeq: deliveries.lastSeq, lastConsumer: highestKey(known), at: { seq: 0, part: 0 } };
    const page = pageFrom(context, start, [
      { type: "agent", format: 1, ...agent.get(), tokens: [...tokens.all()] },
      ...known.map((consumer) => consumerRecord(context, consumer)),
    ]);
    const problem = context.encryption.warning();
    return { ...page, warning: problem && `${problem} The export has them encrypted, so only that key opens them.` };
  },
};

/** Adds to `data` until the page is full. A small agent thus takes one call. */
function pageFrom(context: Context, start: Position, data: TransferRecord[]): Page<TransferRecord> {
  const position = { ...start };
  if (!("afterKey" in position.at)) {
    const isFull =
      addDeliveries(context, position, data) ||
      addIdentifiers(context, position, data) ||
      addSomeWaits(context, position, data) ||
      addChanges(context, position, data);
    if (isFull) return { data, next: cursorFor(position) };
    data.push(...webhookRecords(context));
  }
  const from = "afterKey" in position.at ? position.at : { afterKey: "", parts: 0 };
  const at = addConflicts(context, from, data, PAGE_BYTES);
  return at ? { data, next: cursorFor({ ...position, at }) } : { data: [...data, { type: "end" }], next: null };
}

function webhookRecords({ webhooks, webhookHealth, gaps }: Context): RecordOf<"webhook">[] {
  return webhooks.all().map((webhook) => {
    const { revision: _, ...settings } = webhook;
    return { type: "webhook", ...settings, health: webhookHealth.of(webhook), missed: gaps.exported(webhook) };
  });
}

/** Moves `position` past what it adds, and returns true if the page is full. */
function addDeliveries(context: Context, position: Position, data: TransferRecord[]): boolean {
  const { deliveries, history } = context;
  const { at, lastSeq } = position;
  if (!("seq" in at)) return false;
  const rows = deliveries.summariesIn({ from: at.seq, to: lastSeq }, PAGE_ROWS);
  let bytes = 0;
  for (const { seq, id, size } of rows) {
    let part = seq === at.seq ? at.part : 0;
    for (; size > PART_BYTES && part * PART_BYTES < size && bytes < PAGE_BYTES; part++) {
      const piece = Buffer.from(deliveries.part({ seq, size }, part)).toString("base64");
      data.push({ type: "part", delivery: id, part, bytes: piece });
      bytes += PART_BYTES;
    }
    if (bytes >= PAGE_BYTES) {
      position.at = { seq, part };
      return true;
    }
    const jobs = history.jobsOf(seq);
    if (jobs.some(({ consumer }) => isLate(consumer, position))) addLateConsumers(context, position, data);
    const record = {
      ...deliveryRecord(context, deliveries.get(seq) as DeliveryRow, jobs),
      schedule: context.schedule.of(seq),
    };
    data.push(record);
    bytes += JSON.stringify(record).length;
  }
  const last = rows[PAGE_ROWS - 1];
  position.at = last ? { seq: last.seq + 1, part: 0 } : { day: 0, key: "" };
  return last !== undefined;
}

/** A consumer that was made during the export belongs in it once a replay has given it one of the exported events. */
function addLateConsumers(context: Context, position: Position, data: TransferRecord[]): void {
  const late = context.consumers.live().filter((consumer) => isLate(consumer, position));
  data.push(...late.map((consumer) => consumerRecord(context, consumer)));
  position.lastConsumer = highestKey(late);
}

function isLate({ key, deleted, ephemeral }: ConsumerRecord, { lastConsumer }: Position): boolean {
  return key > lastConsumer && !deleted && !ephemeral;
}

function highestKey(consumers: ConsumerRecord[]): number {
  return Math.max(0, ...consumers.map(({ key }) => key));
}

/** Moves `position` past what it adds, and returns true if the page is full. */
function addIdentifiers({ dedupe }: Context, position: Position, data: TransferRecord[]): boolean {
  if (!("day" in position.at)) return false;
  const rows = dedupe.pastKeysAfter(position.at, PAGE_KEYS);
  for (const day of new Set(rows.map((row) => row.day))) {
    const ofDay = rows.filter((row) => row.day === day);
    const fingerprints = ofDay.map(({ fingerprint }) => fingerprint ?? null);
    data.push({ type: "identifiers", day, keys: ofDay.map(({ key }) => key), fingerprints });
  }
  const last = rows[PAGE_KEYS - 1];
  if (last) position.at = last;
  return last !== undefined;
}

/** Moves `position` past what it adds, and returns true if the page is full. */
function addSomeWaits(context: Context, position: Position, data: TransferRecord[]): boolean {
  const { at, lastSeq } = position;
  if ("highestChange" in at) return false;
  const afterWait = addWaits(context, "afterWait" in at ? at.afterWait : 0, lastSeq, data);
  if (afterWait !== null) position.at = { afterWait };
  return afterWait !== null;
}

/** Moves `position` past what it adds, and returns true if the page is full. */
function addChanges({ changeTable }: Context, position: Position, data: TransferRecord[]): boolean {
  const some = changeTable.list({}, "highestChange" in position.at ? position.at.highestChange : NEVER, PAGE_CHANGES);
  data.push(...some.map((change) => ({ type: "change" as const, ...change })));
  const last = some[PAGE_CHANGES - 1];
  if (last) position.at = { highestChange: last.seq - 1 };
  return last !== undefined;
}

function consumerRecord({ backlog, health }: Context, consumer: ConsumerRecord): RecordOf<"consumer"> {
  const { keepsHistory: _kept, endpoint, ...settings } = asOwnerSet(consumer);
  const record = {
    type: "consumer",
    ...settings,
    missed: backlog.missedOf(consumer),
    health: health.of(consumer),
  } as const;
  if (!endpoint) return record;
  const { health: _counts, ...endpointSettings } = endpoint;
  // `portal` is spelt out, because in an export that lacks it the filter decides.
  return { ...record, endpoint: { portal: false, ...endpointSettings } };
}

function deliveryRecord(
  { deliveries, unindexed }: Context,
  row: DeliveryRow,
  history: JobHistory[],
): RecordOf<"delivery"> {
  const { seq: _seq, storedBytes: _, savedBytes: _saved, body, otherTypes, ...rest } = row;
  const jobs = history.map(({ consumer, job, attempts }) => ({
    consumer: consumer.id,
    deletedConsumer: consumer.deleted ? consumer.createdAt : undefined,
    status: statusOfJob(job.state),
    orderKey: job.orderKey,
    firstLease: job.firstLease,
    failures: job.failures,
    replay: job.replay,
    putOffTo: (isOpen(job.state) && (snoozedUntil(job) ?? job.putOffTo)) || undefined,
    attempts: attempts.map(({ leases, number, startedAt, endedAt, outcome, statusCode, error, response }) => ({
      ...{ leases, number, startedAt, endedAt, statusCode, error, response },
      outcome: outcome === "running" ? ("dropped" as const) : outcome,
    })),
  }));
  return {
    type: "delivery",
    ...rest,
    otherTypes: otherTypes ? (JSON.parse(otherTypes) as string[]) : undefined,
    isIndexed: !unindexed.has(row.seq) || undefined,
    headers: headersOf(row),
    body: body && Buffer.from(deliveries.body(row)).toString("base64"),
    jobs,
  };
}

function cursorFor({ uid, lastSeq, lastConsumer, at }: Position): string {
  if ("afterKey" in at) return `${uid}.${lastSeq}.${lastConsumer}.conflicts.${at.parts}.${at.afterKey}`;
  if ("afterWait" in at) return `${uid}.${lastSeq}.${lastConsumer}.waits.${at.afterWait}.`;
  if ("highestChange" in at) return `${uid}.${lastSeq}.${lastConsumer}.changes.${at.highestChange}.`;
  const place = "seq" in at ? `deliveries.${at.seq}.${at.part}` : `keys.${at.day}.${at.key}`;
  return `${uid}.${lastSeq}.${lastConsumer}.${place}`;
}

function positionIn(cursor: string): Position {
  const [, uid = "", lastSeq, lastConsumer, stage, number, rest = ""] = CURSOR.exec(cursor) ?? [];
  const bounds = { uid, lastSeq: Number(lastSeq), lastConsumer: Number(lastConsumer) };
  if (stage === "conflicts") return { ...bounds, at: { afterKey: rest, parts: Number(number) } };
  if (stage === "waits") return { ...bounds, at: { afterWait: Number(number) } };
  if (stage === "changes") return { ...bounds, at: { highestChange: Number(number) } };
  if (stage === "keys") return { ...bounds, at: { day: Number(number), key: rest } };
  if (stage && /^\d{1,2}$/.test(rest)) return { ...bounds, at: { seq: Number(number), part: Number(rest) } };
  throw invalid("cursor", "is not the `next` of an earlier page");
}
