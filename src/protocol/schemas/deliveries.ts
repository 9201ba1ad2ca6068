import * as z from "zod";
import { headers, knownId, moment, time, warning, word } from "./common";

const STATUSES = ["pending", "delivered", "failed", "skipped"] as const;
/** The further ones take a delivery that is so for any consumer, whatever its overall status. */
export const STATUS_FILTERS = [...STATUSES, "retrying", "snoozed", "backlog", "routed", "orphaned"] as const;

export const deliveryFilter = z
  .strictObject({
    webhook: knownId,
    consumer: knownId.describe("With this, `status` is that consumer's own"),
    status: word(STATUS_FILTERS).describe(
      "`backlog`: pending for any consumer. `retrying`: the same, after a failure. `snoozed`: put off. " +
        "`routed`: not skipped. `orphaned`: failed for a deleted consumer",
    ),
    eventType: z.string().trim().min(1).max(256).describe("`*` stands for any text"),
    since: moment,
    until: moment.describe("A date alone includes that whole day"),
    q: z
      .string()
      .min(1)
      .max(256)
      .describe("Text in the body, the path, the query or an identifier, in any letter case"),
  })
  .partial();

const retrying = z.boolean().describe("It has failed an attempt, and will get another");
const snoozed = z.literal(true).optional().describe("It is put off until a time: by a snooze, or by `deliverAt`");
const deleted = z.literal(true).optional().describe("The consumer has been deleted since");

const consumerStatus = z.object({
  consumer: z.string(),
  deleted,
  formerUrl: z.string().optional().describe("For a deleted endpoint: its URL, with what may be a key hidden"),
  status: z.enum(["pending", "delivered", "failed"]),
  retrying,
  snoozed,
});

/** The fields of a delivery that never change. */
export const deliveryFacts = z.object({
  id: z.string(),
  webhook: z.string(),
  provider: z.string(),
  eventType: z.string().nullable(),
  externalId: z.string().nullable(),
  receivedAt: time,
  size: z.int(),
});

export const deliverySummary = deliveryFacts.extend({
  status: z.enum(STATUSES),
  retrying,
  snoozed,
  test: z.literal(true).optional().describe("It is a test event that was made for one consumer"),
  consumers: z.array(consumerStatus).optional().describe("Left out if the agent has more than 10 consumers"),
});

export const attempt = z.object({
  id: z.string(),
  consumer: z.string(),
  deleted,
  number: z.int(),
  replay: z.boolean(),
  at: time,
  outcome: z
    .enum(["running", "delivered", "failed", "timeout", "dropped", "expired", "snoozed"])
    .describe("`dropped`: the connection went away first. `expired`: the event passed `maxAgeSeconds`"),
  statusCode: z.int().nullable(),
  latencyMs: z.int().nullable(),
  response: z.string().nullable().describe("The first 4 KB"),
  error: z.string().nullable(),
});

export const delivery = deliverySummary.extend({
  method: z.string(),
  path: z.string(),
  query: z.string(),
  headers,
  repeats: z.int().describe("Copies that were answered `duplicate`"),
  conflicts: z.int().describe("Those of the repeats whose body differed. Each is among the webhook's rejections"),
  lastRepeatAt: time.nullable(),
  deliverAt: time.optional().describe("It was published to be held until then"),
  consumers: z.array(consumerStatus.extend({ nextAttemptAt: time.nullable() })),
  attempts: z.array(attempt).describe("Oldest first"),
});

export const backfill = z.object({
  id: z.string(),
  matched: z.int(),
  queued: z.int(),
  missed: z.int().describe("Matches that were gone before their turn. Known once it has finished"),
  paused: z.boolean().describe("It waits for room in the mailbox"),
  cancelled: z.boolean().describe("It was cancelled, or the token that started it has ended"),
  createdAt: time,
  finishedAt: time.nullable(),
});

const erasureMatch = z.object({
  id: z.string().describe("Of a delivery, a rejection or a wait"),
  in: z.enum(["identifier", "url", "header", "body", "answer", "wait"]),
  context: z.string().describe("The text, with what stands around it"),
});

export const erasure = z.object({
  matched: z.int().describe("The deliveries that were erased, or that a dry run would erase"),
  rejections: z.int().describe("The same, of the kept rejections and conflicts"),
  pending: z.int().describe("Further matches that were left, because they are pending and `force` was not given"),
  answers: z
    .int()
    .optional()
    .describe("Other deliveries that stay, but lose the answers to their batch, because those have the text"),
  waits: z.int().optional().describe("The same, of the waits whose filter or context has the text"),
  unsearched: z.int().optional().describe("Kept rejections that could not be searched, for want of the encryption key"),
  matches: z.array(erasureMatch).optional().describe("In a dry run with `q`: the first 20 matches"),
  next: z.string().nullable().describe("Set if there is more to look through. Call again with it as `cursor`"),
  warning,
});

export const received = z.object({
  received: z.literal(true),
  deliveryId: z.string().optional(),
  duplicate: z.literal(true).optional(),
  externalDeliveryId: z.string().optional(),
});

export type DeliveryFilter = z.output<typeof deliveryFilter>;
export type DeliverySummary = z.output<typeof deliverySummary>;
export type DeliveryStatus = DeliverySummary["status"];
export type DeliveryProgress = Pick<DeliverySummary, "status" | "retrying" | "snoozed" | "consumers">;
export type Delivery = z.output<typeof delivery>;
export type Attempt = z.output<typeof attempt>;
export type Backfill = z.output<typeof backfill>;
export type ErasureMatch = z.output<typeof erasureMatch>;
export type Erasure = z.output<typeof erasure>;
export type Received = z.output<typeof received>;
