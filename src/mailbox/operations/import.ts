// Storing exported records. What is here already stays as it is, so an import that was cut short can be run again.
import { Buffer } from "node:buffer";
import { invalid, RelayError } from "../../protocol/errors";
import type { RecordOf, TransferRecord } from "../../protocol/schemas/transfer";
import { resolveProvider } from "../../providers";
import { randomId } from "../../runtime/random";
import { enqueue } from "../jobs";
import { checkAddress } from "../outbound/address";
import { hasRoom } from "../room";
import { insertDelivery, PART_BYTES, putPart, weightOf } from "../storage/deliveries";
import { deliveryId, seqOfId } from "../storage/ids";
import { keepKey, seenBefore } from "../storage/ledger";
import { ANY, ATTEMPT_COLUMNS, findJobs, insertJob, move, State } from "../storage/queue";
import type { ConsumerRecord, WebhookRecord } from "../storage/records";
import type { SqlValue, Store } from "../storage/store";
import { addConsumer } from "./consumers";
import { patched } from "./editing";
import type { Operations } from "./types";

export const importOperations: Operations<"importAgent"> = {
  importAgent({ store }, { records }) {
    for (const record of records) importRecord(store, record);
    return { imported: records.length };
  },
};

/** Makes the agent. A token names its agent, so under another name the old tokens stay behind. */
export function importFirst(
  store: Store,
  id: string,
  { uid, createdAt, limits, notify, ...old }: RecordOf<"agent">,
): void {
  if (notify.url) checkAddress("notify.url", notify.url, store.env);
  store.agents.put({ id, uid, createdAt, limits, notify });
  if (old.id === id) for (const token of old.tokens) store.tokens.put(token);
}

function importRecord(store: Store, record: TransferRecord): void {
  if (record.type === "agent" && record.uid !== store.agent.uid) {
    throw new RelayError(409, "agent_exists", `Another agent is called "${store.agent.id}". Import under a new name.`);
  }
  if (record.type === "consumer") importConsumer(store, record);
  // Parts wait under the negative of their seq until their delivery comes.
  if (record.type === "part") putPart(store, -seqIn(record.delivery), record.part, Buffer.from(record.bytes, "base64"));
  if (record.type === "delivery") importDelivery(store, record);
  if (record.type === "identifiers") for (const key of record.keys) keepKey(store, record.day, key);
  if (record.type === "webhook" && !store.webhooks.get(record.id)) {
    const { type: _, ...webhook } = record;
    store.webhooks.put(
      patched({} as WebhookRecord, { ...webhook, provider: resolveProvider(webhook.provider), revision: randomId(12) }),
    );
  }
  if (record.type === "end") store.run("DELETE FROM parts WHERE seq < 0");
}

function importConsumer(store: Store, { type: _, endpoint, ...settings }: RecordOf<"consumer">): void {
  if (store.liveConsumers().some(({ id }) => id === settings.id)) return;
  const consumer = patched({} as ConsumerRecord, settings);
  if (endpoint) {
    const url = checkAddress(`consumer ${settings.id}: url`, endpoint.url, store.env);
    consumer.endpoint = patched({ url, secret: "", health: {} }, { ...endpoint, url });
  }
  addConsumer(store, consumer);
}

function importDelivery(store: Store, record: RecordOf<"delivery">): void {
  const staged = -seqIn(record.id);
  if (seenBefore(store, record.key) !== undefined) return;
  const body = record.body === null ? null : Buffer.from(record.body, "base64");
  const parts = store.one<{ size: number }>("SELECT total(length(bytes)) AS size FROM parts WHERE seq = ?", staged);
  if ((record.size > PART_BYTES ? parts?.size : body?.length) !== record.size) {
    throw invalid("records", `the body of ${record.id} is not whole. Export again.`);
  }
  const envelope = { ...record, headers: JSON.stringify(record.headers) };
  const weight = weightOf(envelope);
  if (record.jobs.some(({ status }) => status === "pending") && !hasRoom(store, weight)) {
    throw new RelayError(409, "mailbox_full", "The mailbox is full. Raise the agent's limits, and import again.");
  }

  // It keeps its id, unless this relay took another event in the very same millisecond.
  let seq = -staged;
  while (store.one("SELECT 1 FROM deliveries WHERE seq = ?", seq)) seq += 1;
  insertDelivery(store, seq, deliveryId(seq, record.id.slice(-13)), envelope, record.size > PART_BYTES ? null : body);
  if (record.size > PART_BYTES) store.run("UPDATE parts SET seq = ? WHERE seq = ?", seq, staged);
  if (record.repeats > 0) {
    store.run(
      "UPDATE deliveries SET repeats = ?, lastRepeatAt = ? WHERE seq = ?",
      record.repeats,
      record.lastRepeatAt,
      seq,
    );
  }
  const states: State[] = [];
  for (const job of record.jobs) {
    const consumer = store.liveConsumers().find(({ id }) => id === job.consumer);
    if (consumer) states.push(importJob(store, consumer, { seq, weight }, job, states));
  }
}

function importJob(
  store: Store,
  consumer: ConsumerRecord,
  { seq, weight }: { seq: number; weight: number },
  { status, orderKey, replay, firstLease, failures, attempts }: RecordOf<"delivery">["jobs"][number],
  siblings: State[],
): State {
  const job = { seq, weight, orderKey, replay };
  const state = status === "pending" ? enqueue(store, consumer, job, siblings) : State[status];
  if (status !== "pending") insertJob(store, consumer, { ...job, state }, siblings);

  const rows = attempts.map((attempt) =>
    ATTEMPT_COLUMNS.split(", ").map((column) => attempt[column as keyof typeof attempt]),
  );
  const latest: SqlValue[] | undefined = rows.pop();
  if (!latest) return state;
  const marks = latest.map(() => "?").join(", ");
  for (const row of rows) {
    store.run(
      `INSERT OR REPLACE INTO attempts (seq, consumer, ${ATTEMPT_COLUMNS}) VALUES (?, ?, ${marks})`,
      seq,
      consumer.key,
      ...row,
    );
  }
  const changes = `firstLease = ?, failures = ?, (${ATTEMPT_COLUMNS}) = (${marks})`;
  move(store, consumer, findJobs(store, consumer, [seq], ANY), state, changes, firstLease, failures, ...latest);
  return state;
}

function seqIn(id: string): number {
  const seq = seqOfId(id);
  if (!seq || !Number.isSafeInteger(seq))
    throw invalid("records", `${JSON.stringify(id.slice(0, 40))} is not a delivery's id`);
  return seq;
}
