import * as z from "zod";
import { headers, knownId, moment, time, word } from "./common";

const STATUSES = ["pending", "delivered", "failed", "skipped"] as const;

export const deliveryFilter = z
  .strictObject({
    webhook: knownId,
    consumer: knownId.describe("With this, `status` is that consumer's own"),
    status: word(STATUSES),
    eventType: z.string().trim().min(1).max(256).describe("`*` stands for any text"),
    since: moment,
    until: moment,
    q: z.string().min(1).max(256).describe("Text in the body or an identifier, in any letter case"),
  })
  .partial();

export const deliverySummary = z.object({
  id: z.string(),
  webhook: z.string(),
  provider: z.string(),
  eventType: z.string().nullable(),
  externalId: z.string().nullable(),
  receivedAt: time,
  size: z.int(),
  status: z.enum(STATUSES),
});

export const attempt = z.object({
  id: z.string(),
  consumer: z.string(),
  number: z.int(),
  at: time,
  outcome: z
    .enum(["running", "delivered", "failed", "timeout", "dropped", "expired"])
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
  lastRepeatAt: time.nullable(),
  consumers: z.array(
    z.object({
      consumer: z.string(),
      status: z.enum(["pending", "delivered", "failed"]),
      nextAttemptAt: time.nullable(),
    }),
  ),
  attempts: z.array(attempt).describe("Oldest first"),
});

export const backfill = z.object({
  id: z.string(),
  matched: z.int(),
  queued: z.int(),
  missed: z.int().describe("Matches that were gone before their turn. Known once it has finished"),
  paused: z.boolean().describe("It waits for room in the mailbox"),
  createdAt: time,
  finishedAt: time.nullable(),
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
export type Delivery = z.output<typeof delivery>;
export type Attempt = z.output<typeof attempt>;
export type Backfill = z.output<typeof backfill>;
export type Received = z.output<typeof received>;
