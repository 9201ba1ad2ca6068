// The lines of an export, in the order of this file. They are imported in the order given.

import * as z from "zod";
import { LIMITS } from "../limits";
import { agentName, limits, metadata, notify } from "./agents";
import { storedGaps } from "./catch-up";
import { storedChange } from "./changes";
import { headers, newAgentId, newId, sealed } from "./common";
import { CONSUMER_SETTINGS, filter, storedEndpoint, storedHealth } from "./consumers";
import { attempt } from "./deliveries";
import { storedToken } from "./tokens";
import { storedWait } from "./waits";
import { storedWebhook, storedWebhookHealth } from "./webhooks";

const whole = z.int().min(0);
const text = z.string().nullable();
const bytes = z.string().describe("Base64");

const agent = z.object({
  type: z.literal("agent"),
  format: z.literal(1, "this export is from a newer hookhold. Upgrade the relay"),
  id: newId,
  spelling: newAgentId.optional().describe("The id with its capitals"),
  name: agentName.optional(),
  metadata: metadata.optional(),
  uid: z.string(),
  createdAt: whole,
  limits,
  notify: notify.extend({ url: z.union([sealed, notify.shape.url]).optional() }),
  tokens: z.array(storedToken),
});

const consumer = z.object({
  type: z.literal("consumer"),
  id: newId,
  key: whole.max(100_000_000).optional().describe("Its number in the ids of its attempts"),
  createdAt: whole,
  enabled: z.boolean(),
  ...CONSUMER_SETTINGS.inputShape,
  ephemeral: z.boolean().optional(),
  madeBy: z.string().optional().describe("For an ephemeral consumer: the id of the token that made it"),
  isNarrow: z.literal(true).optional().describe("A narrow token made it"),
  byModel: z.literal(true).optional(),
  copyOf: z.object({ id: z.string(), filter: filter.optional() }).optional(),
  unread: z.literal(true).optional().describe("It is the `default` that came with the agent, and has never been read"),
  deleted: z.boolean().optional().describe("Only its history is left"),
  wasInPortal: z.literal(true).optional().describe("The portal still shows that history"),
  missed: whole.optional(),
  health: storedHealth.optional(),
  endpoint: storedEndpoint.optional(),
});

/** A piece of a large body. Its delivery follows. */
const part = z.object({ type: z.literal("part"), delivery: z.string(), part: whole.max(24), bytes });

const job = z.object({
  consumer: z.string(),
  deletedConsumer: whole.optional().describe("The `createdAt` of the consumer, if it has been deleted"),
  status: z.enum(["pending", "delivered", "failed"]),
  orderKey: text,
  firstLease: whole,
  failures: whole,
  replay: whole.max(1),
  putOffTo: whole.optional().describe("The end of its snooze, which may have passed"),
  attempts: z.array(
    z.object({
      leases: whole,
      number: whole,
      startedAt: whole,
      endedAt: whole.nullable(),
      outcome: attempt.shape.outcome,
      statusCode: whole.nullable(),
      error: text,
      response: text,
    }),
  ),
});

const delivery = z.object({
  type: z.literal("delivery"),
  id: z.string(),
  key: z.string(),
  webhook: z.string(),
  provider: z.string(),
  eventType: text,
  otherTypes: z.array(z.string()).optional(),
  externalId: text,
  isIndexed: z.literal(true).optional().describe("Its key is made of its webhook's uid and its `externalId` alone"),
  method: z.string(),
  path: z.string(),
  query: z.string(),
  via: z.string(),
  headers,
  size: whole.max(LIMITS.bodyBytes),
  body: bytes.nullable(),
  repeats: whole,
  conflicts: whole.optional(),
  lastRepeatAt: whole.nullable(),
  schedule: z.object({ deliverAt: whole, isHeld: whole.max(1) }).optional(),
  jobs: z.array(job),
});

/** The identifiers of deliveries that have been removed, but whose repeats must still be dropped. */
const identifiers = z.object({
  type: z.literal("identifiers"),
  day: whole.max(100_000),
  keys: z.array(z.string()),
  fingerprints: z.array(text).optional().describe("For each key, a short hash of what its delivery said"),
});

const wait = storedWait.extend({ type: z.literal("wait") });

const change = storedChange.extend({ type: z.literal("change") });

/** Webhooks come after the deliveries, so that the new relay accepts nothing until it knows what the old one saw. */
const webhook = z.object({
  type: z.literal("webhook"),
  ...storedWebhook.shape,
  health: storedWebhookHealth.optional(),
  missed: storedGaps.optional(),
});

/** A further piece of a conflict's body. Its conflict follows. */
const conflictPart = z.object({
  type: z.literal("conflictPart"),
  key: z.string(),
  part: whole.min(1).max(24),
  bytes,
});

/** A repeat with another body, which its owner has yet to accept. */
const conflict = delivery
  .omit({ id: true, isIndexed: true, repeats: true, conflicts: true, lastRepeatAt: true, schedule: true, jobs: true })
  .extend({
    type: z.literal("conflict"),
    at: whole,
    repeatOf: z
      .string()
      .max(64)
      .describe("The id of the delivery that has its identifier. Empty if that had been removed"),
    nonce: z.string().regex(/^[0-9A-Z]{13}$/),
    body: bytes.describe("Base64 of the first MiB"),
  });

const end = z.object({ type: z.literal("end") });

export const transferRecord = z.discriminatedUnion("type", [
  agent,
  consumer,
  part,
  delivery,
  identifiers,
  wait,
  change,
  webhook,
  conflictPart,
  conflict,
  end,
]);

/** A record that an import left out: the agent has one like it, or its owner has deleted it since the export. */
export const skippedRecord = z.object({
  type: z.enum(["agent", "consumer", "webhook", "delivery", "wait"]),
  id: z.string(),
  reason: z.enum(["exists", "deleted"]),
});

export type SkippedRecord = z.output<typeof skippedRecord>;
export type TransferRecord = z.output<typeof transferRecord>;
export type RecordOf<T extends TransferRecord["type"]> = Extract<TransferRecord, { type: T }>;
