// Storing exported records. What the mailbox has already stays as it is, so an import that was cut short can be run again.

import { Buffer } from "node:buffer";
import { NONCE_LENGTH } from "../../contract/arrival";
import { isSealed, readable } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { checkAddress } from "../../http/address";
import { command, warningOf } from "../../protocol/advice";
import { invalid, RelayError } from "../../protocol/errors";
import { PUBLISHED } from "../../protocol/limits";
import { storedChange } from "../../protocol/schemas/changes";
import type { RecordOf, SkippedRecord, TransferRecord } from "../../protocol/schemas/transfer";
import { skippedWarning } from "../../protocol/skipped";
import { resolveProvider } from "../../providers";
import { randomId } from "../../runtime/random";
import { type ConsumerRecord, type Consumers, type Endpoint, makerOf } from "../storage/consumers";
import { PART_BYTES, packed } from "../storage/deliveries";
import { deliveryId, seqOfId } from "../storage/ids";
import { type AgentRecord, isLive } from "../storage/settings";
import { idsOf, withLabels } from "./agent-labels";
import { importConflict } from "./conflict-transfer";
import { addConsumer, checkRoomFor } from "./consumers";
import { patched } from "./editing";
import { noteSaved, type SourceContext } from "./source-settings";
import type { Operations, Uses } from "./types";
import { importWait } from "./wait-transfer";

type Context = SourceContext &
  Uses<
    | "clock"
    | "tokens"
    | "webhooks"
    | "consumers"
    | "deliveries"
    | "dedupe"
    | "quota"
    | "edits"
    | "signals"
    | "backlog"
    | "health"
    | "isNew"
    | "deletions"
    | "waits"
    | "schedule"
    | "webhookHealth"
    | "allowances"
    | "party"
    | "rejections"
    | "rejectionTable"
    | "changes"
    | "unindexed"
  >;

type ExportedJob = RecordOf<"delivery">["jobs"][number];

export const importOperations: Operations<"importAgent", Context> = {
  importAgent(context, { agent, records, restoreDeleted = false }) {
    const skipped: SkippedRecord[] = [];
    for (const record of records) {
      const skip = skipOf(context, record, restoreDeleted);
      if (skip) skipped.push(skip);
      else context.changes.restoring(() => importRecord(context, record));
    }
    const [first] = records;
    const leftTokens =
      context.isNew && first?.type === "agent" && first.id !== agent.toLowerCase() && first.tokens.length > 0;
    const tokens = `A token names its agent, so none was imported. Create new ones ${command("tokens create")}.`;
    const warning = warningOf(leftTokens && tokens, skippedWarning(skipped));
    return { imported: records.length - skipped.length, skipped, warning };
  },
};

/** Makes the agent. A token names its agent, so the tokens are left behind when the agent gets another name. */
export function importAgentRecord(
  { env, agent, tokens, changes }: Uses<"env" | "agent" | "tokens" | "changes">,
  typed: string,
  { uid, createdAt, limits, notify, ...old }: RecordOf<"agent">,
): void {
  if (notify.url) checkAddress("notify.url", readable(notify.url), env);
  const isSame = old.id === typed.toLowerCase();
  const spelling = isSame && old.spelling?.toLowerCase() === old.id ? old.spelling : typed;
  changes.restoring(() => {
    agent.put(withLabels<AgentRecord>({ ...idsOf(spelling), uid, createdAt, limits, notify }, old));
    if (isSame) for (const token of old.tokens) tokens.put(token);
  });
}

/** Says why a record is left out, if it is. */
function skipOf(context: Context, record: TransferRecord, restoreDeleted: boolean): SkippedRecord | undefined {
  const { agent, isNew, consumers, webhooks, dedupe, deletions } = context;
  const { type } = record;
  if (type === "agent" && record.uid !== agent.get().uid) {
    throw new RelayError(409, "agent_exists", `Another agent is called "${agent.get().id}". Import under a new name.`);
  }
  if ((type === "agent" && !isNew) || (type === "delivery" && dedupe.lookUp(record.key) !== undefined)) {
    return { type, id: record.id, reason: "exists" };
  }
  if (type === "wait" && context.waits.get(record.id)) return { type, id: record.id, reason: "exists" };
  if (type === "wait" && hasLostItsToken(context, record)) return { type, id: record.id, reason: "deleted" };
  if (type !== "webhook" && (type !== "consumer" || record.deleted)) return undefined;
  const { id } = record;
  if (type === "webhook" ? webhooks.get(id) : consumers.find(id)) return { type, id, reason: "exists" };
  const isDeleted = (!restoreDeleted && deletions.has(type, record)) || hasLostItsToken(context, record);
  return isDeleted ? { type, id, reason: "deleted" } : undefined;
}

/** A subscription, an ephemeral consumer or a live wait ends with the token that made it, and no import brings it back. */
function hasLostItsToken({ clock, tokens }: Context, record: TransferRecord): boolean {
  const token =
    record.type === "wait"
      ? record.status === "waiting" && record.madeBy
      : record.type === "consumer" && (record.madeBy ?? record.endpoint?.subscription?.token);
  return Boolean(token) && !isLive(tokens.get(token as string), clock.now);
}

function importRecord(context: Context, record: TransferRecord): void {
  const { deliveries, dedupe } = context;
  if (record.type === "consumer" && record.deleted) importDeletedConsumer(context, record);
  else if (record.type === "consumer") importConsumer(context, record);
  if (record.type === "part")
    deliveries.stagePart(seqIn(record.delivery), record.part, Buffer.from(record.bytes, "base64"));
  if (record.type === "delivery") importDelivery(context, record);
  if (record.type === "identifiers")
    for (const [index, key] of record.keys.entries())
      dedupe.addPastKey({ day: record.day, key, fingerprint: record.fingerprints?.[index] });
  if (record.type === "wait") importWait(context, record);
  if (record.type === "change") context.changes.restore(storedChange.parse(record));
  if (record.type === "webhook") importWebhook(context, record);
  importConflict(context, record);
  if (record.type === "end") deliveries.discardStagedParts();
}

function importWebhook(context: Context, { type: _, health, missed, ...webhook }: RecordOf<"webhook">): void {
  const provider = resolveProvider(webhook.provider);
  const added = context.webhooks.put(patched({} as WebhookRecord, { ...webhook, provider, revision: randomId(12) }));
  if (health) context.webhookHealth.set(added, health);
  context.gaps.import(added, missed);
  noteSaved(context, undefined, added, []);
}

function importDeletedConsumer({ consumers }: Context, record: RecordOf<"consumer">): void {
  const { id, key, createdAt, bestEffort, wasInPortal } = record;
  if (consumers.all().some((one) => one.keepsHistory && one.id === id && one.createdAt === createdAt)) return;
  consumers.add({
    id,
    key,
    createdAt,
    bestEffort: bestEffort ?? undefined,
    enabled: false,
    deleted: true,
    keepsHistory: true,
    wasInPortal,
  });
}

function importConsumer(
  context: Context,
  { type: _, endpoint, missed = 0, health = {}, ...settings }: RecordOf<"consumer">,
): void {
  const consumer = patched({} as ConsumerRecord, settings);
  if (endpoint) {
    const checked = checkAddress(`consumer ${settings.id}: url`, readable(endpoint.url), context.env);
    const url = isSealed(endpoint.url) ? endpoint.url : checked;
    const webhooks = endpoint.subscription ? [] : (settings.filter?.webhooks ?? []);
    const portal = endpoint.portal ?? (webhooks.length > 0 && webhooks.every((id) => id === PUBLISHED));
    consumer.endpoint = patched<Endpoint>(
      { url, secret: "", health: {} },
      { ...endpoint, url, portal: portal || null },
    );
  }
  // What a token made had its place when it was exported, perhaps under a larger allowance.
  if (!makerOf(consumer)) checkRoomFor(context, consumer);
  const added = addConsumer(context, consumer);
  context.backlog.addMissed(added, missed);
  context.health.set(added, health);
}

function importDelivery(context: Context, record: RecordOf<"delivery">): void {
  const { consumers, deliveries, quota, edits, signals } = context;
  const exportedSeq = seqIn(record.id);
  const inParts = record.size > PART_BYTES;
  const envelope = {
    ...record,
    otherTypes: record.otherTypes && JSON.stringify(record.otherTypes),
    headers: JSON.stringify(record.headers),
  };
  const body = Buffer.from(record.body ?? "", "base64");
  const atRest = inParts
    ? deliveries.staged(exportedSeq, envelope)
    : body.length === record.size && packed(envelope, body);
  if (!atRest) throw invalid("records", `the body of ${record.id} is not whole. Export again.`);
  const { storedBytes, savedBytes } = atRest;
  const jobs = [...jobsByConsumer(consumers, record.jobs)];
  // An agent may be over limits that were lowered, and a copy of it must take the whole backlog too. So the limits
  // hold only for a mailbox that has had later events of its own.
  const isMerge = deliveries.lastSeq >= exportedSeq;
  const needsRoom = jobs.some(([consumer, job]) => job.status === "pending" && !consumer.bestEffort);
  if (isMerge && needsRoom && !quota.fits(storedBytes)) {
    throw new RelayError(409, "mailbox_full", "The mailbox is full. Raise the agent's limits, and import again.");
  }

  // The delivery keeps its id, unless this relay stored another event in the very same millisecond.
  let seq = exportedSeq;
  while (deliveries.firstSeqFrom(seq) === seq) seq += 1;
  deliveries.insert(seq, deliveryId(seq, record.id.slice(-NONCE_LENGTH)), envelope, atRest);
  // A webhook comes after its deliveries. One that is here already may have another uid than their keys were made with.
  if (!record.isIndexed || context.webhooks.get(record.webhook)) context.unindexed.add(seq);
  if (inParts) deliveries.adoptStagedParts(exportedSeq, seq);
  if (record.repeats > 0) deliveries.addRepeats(record.key, record.repeats, record.lastRepeatAt);
  if (record.conflicts) deliveries.addConflicts(record.key, record.conflicts);
  if (record.schedule) context.schedule.add(seq, record.schedule.deliverAt, record.schedule.isHeld === 1);
  for (const [consumer, job] of jobs) edits.restore(consumer, { ...job, seq, storedBytes, savedBytes });
  signals.stored.emit(seq);
}

/**
 * A consumer that was deleted during the export is a live one in the file, and a deleted one in the jobs that follow.
 * If its name was then used again, it gets the job of its successor in place of its own.
 */
function jobsByConsumer(consumers: Consumers, jobs: ExportedJob[]): Map<ConsumerRecord, ExportedJob> {
  const found = new Map<ConsumerRecord, ExportedJob>();
  for (const job of jobs) {
    const isCurrent = job.deletedConsumer === undefined;
    const consumer = isCurrent
      ? consumers.find(job.consumer)
      : consumers.withHistory().find(({ id, createdAt }) => id === job.consumer && createdAt === job.deletedConsumer);
    if (consumer && (isCurrent || !found.has(consumer))) found.set(consumer, job);
  }
  return found;
}

function seqIn(id: string): number {
  const seq = seqOfId(id);
  if (seq && Number.isSafeInteger(seq)) return seq;
  throw invalid("records", `${JSON.stringify(id.slice(0, 40))} is not a delivery's id`);
}
