// Storing exported records. What the mailbox has already stays as it is, so an import that was cut short can be run again.
import { Buffer } from "node:buffer";
import { NONCE_LENGTH } from "../../contract/arrival";
import type { WebhookRecord } from "../../contract/webhook";
import { invalid, RelayError } from "../../protocol/errors";
import type { RecordOf, TransferRecord } from "../../protocol/schemas/transfer";
import { resolveProvider } from "../../providers";
import { randomId } from "../../runtime/random";
import { checkAddress } from "../dispatch/http/address";
import type { ConsumerRecord } from "../storage/consumers";
import { PART_BYTES, storedBytesOf } from "../storage/deliveries";
import { deliveryId, seqOfId } from "../storage/ids";
import { addConsumer } from "./consumers";
import { patched } from "./editing";
import type { Operations, Uses } from "./types";

type Context = Uses<
  | "env"
  | "clock"
  | "agent"
  | "webhooks"
  | "consumers"
  | "deliveries"
  | "dedupe"
  | "quota"
  | "queue"
  | "onStored"
  | "backlog"
  | "health"
>;

export const importOperations: Operations<"importAgent", Context> = {
  importAgent(context, { records }) {
    for (const record of records) importRecord(context, record);
    return { imported: records.length };
  },
};

/** Makes the agent. A token names its agent, so the tokens are left behind when the agent gets another name. */
export function importAgentRecord(
  { env, agent, tokens }: Uses<"env" | "agent" | "tokens">,
  id: string,
  { uid, createdAt, limits, notify, ...old }: RecordOf<"agent">,
): void {
  if (notify.url) checkAddress("notify.url", notify.url, env);
  agent.put({ id, uid, createdAt, limits, notify });
  if (old.id === id) for (const token of old.tokens) tokens.put(token);
}

function importRecord(context: Context, record: TransferRecord): void {
  const { agent, deliveries, dedupe } = context;
  if (record.type === "agent" && record.uid !== agent.get().uid) {
    throw new RelayError(409, "agent_exists", `Another agent is called "${agent.get().id}". Import under a new name.`);
  }
  if (record.type === "consumer") importConsumer(context, record);
  if (record.type === "part")
    deliveries.stagePart(seqIn(record.delivery), record.part, Buffer.from(record.bytes, "base64"));
  if (record.type === "delivery") importDelivery(context, record);
  if (record.type === "identifiers") for (const key of record.keys) dedupe.addPastKey({ day: record.day, key });
  if (record.type === "webhook") importWebhook(context, record);
  if (record.type === "end") deliveries.discardStagedParts();
}

function importWebhook({ webhooks }: Context, { type: _, ...webhook }: RecordOf<"webhook">): void {
  if (webhooks.get(webhook.id)) return;
  const provider = resolveProvider(webhook.provider);
  webhooks.put(patched({} as WebhookRecord, { ...webhook, provider, revision: randomId(12) }));
}

function importConsumer(
  context: Context,
  { type: _, endpoint, missed = 0, health = {}, ...settings }: RecordOf<"consumer">,
): void {
  if (context.consumers.find(settings.id)) return;
  const consumer = patched({} as ConsumerRecord, settings);
  if (endpoint) {
    const url = checkAddress(`consumer ${settings.id}: url`, endpoint.url, context.env);
    consumer.endpoint = patched({ url, secret: "", health: {} }, { ...endpoint, url });
  }
  const added = addConsumer(context, consumer);
  context.backlog.addMissed(added, missed);
  context.health.set(added, health);
}

function importDelivery(context: Context, record: RecordOf<"delivery">): void {
  const { consumers, deliveries, dedupe, quota, queue, onStored } = context;
  const exportedSeq = seqIn(record.id);
  if (dedupe.lookUp(record.key) !== undefined) return;
  const inParts = record.size > PART_BYTES;
  const body = inParts || record.body === null ? null : Buffer.from(record.body, "base64");
  if ((inParts ? deliveries.stagedBytes(exportedSeq) : body?.length) !== record.size) {
    throw invalid("records", `the body of ${record.id} is not whole. Export again.`);
  }
  const envelope = { ...record, headers: JSON.stringify(record.headers) };
  const storedBytes = storedBytesOf(envelope);
  if (
    record.jobs.some(({ consumer, status }) => status === "pending" && !consumers.find(consumer)?.bestEffort) &&
    !quota.fits(storedBytes)
  ) {
    throw new RelayError(409, "mailbox_full", "The mailbox is full. Raise the agent's limits, and import again.");
  }

  // The delivery keeps its id, unless this relay stored another event in the very same millisecond.
  let seq = exportedSeq;
  while (deliveries.firstSeqFrom(seq) === seq) seq += 1;
  deliveries.insert(seq, deliveryId(seq, record.id.slice(-NONCE_LENGTH)), envelope, body);
  if (inParts) deliveries.adoptStagedParts(exportedSeq, seq);
  if (record.repeats > 0) deliveries.addRepeats(record.key, record.repeats, record.lastRepeatAt);
  for (const job of record.jobs) {
    const consumer = consumers.find(job.consumer);
    if (consumer) queue.restore(consumer, { ...job, seq, storedBytes });
  }
  onStored(seq);
}

function seqIn(id: string): number {
  const seq = seqOfId(id);
  if (seq && Number.isSafeInteger(seq)) return seq;
  throw invalid("records", `${JSON.stringify(id.slice(0, 40))} is not a delivery's id`);
}
