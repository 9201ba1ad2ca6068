// What became of an event, found by any of its ids.
import * as z from "zod";
import { time, warning } from "./common";
import { delivery } from "./deliveries";
import { rejection } from "./webhooks";

/** People paste an id with the quotes that it had in a log. */
export const tracedId = z
  .string()
  .trim()
  .overwrite((id) => id.replace(/^(["'`])(.+)\1,?$/, "$2"))
  .min(1)
  .max(1024)
  .describe("A sender's identifier, or the id of a delivery, a batch, an attempt or a rejection");

const skipped = z.object({
  reason: z
    .enum(["filter", "made_later", "test_event", "callback", "no_room", "unknown"])
    .describe("`no_room`: a best-effort consumer lost it. `unknown`: the filter of that time is not known"),
  part: z.enum(["webhooks", "eventTypes", "match", "except", "where"]).optional(),
  condition: z.string().optional().describe("What that part asks for"),
  found: z.record(z.string(), z.array(z.string())).optional().describe("The values that the event has there, by field"),
});

const next = z.object({
  waitsFor: z.enum(["answer", "retry", "snooze", "batch", "order", "enabling", "challenge", "listener", "turn"]),
  at: time.nullable(),
});

const account = z.object({
  consumer: z.string(),
  deleted: z.literal(true).optional(),
  status: z.enum(["pending", "delivered", "failed", "skipped"]),
  skipped: skipped.optional(),
  next: next.optional().describe("Set while it is pending"),
  batch: z
    .object({
      id: z.string().nullable().describe("Null until its first attempt, when its members are settled"),
      key: z.string().nullable(),
      ids: z.array(z.string()),
    })
    .optional(),
  sent: z
    .object({ size: z.int(), excerpt: z.string().describe("Its first 1,000 characters") })
    .optional()
    .describe("The body of the latest attempt, where that is not the sender's"),
  byPresentSettings: z
    .literal(true)
    .optional()
    .describe("The log of changes does not reach back to the event, so today's filter and transform were used"),
});

const tracedDelivery = delivery.extend({
  refused: z
    .object({ rejection: z.string(), refusedAt: time, reason: z.string() })
    .optional()
    .describe("It was refused at first, and then recovered"),
  accounts: z.array(account).describe("One for each consumer"),
});

export const trace = z.object({
  deliveries: z.array(tracedDelivery).describe("At most 20"),
  rejections: z.array(rejection.extend({ webhook: z.string() })),
  removed: z.array(z.string()).describe("The webhooks where it arrived, and has since been erased or left history"),
  since: z
    .object({ deliveries: time, rejections: time.optional() })
    .describe("How far back an event that is not listed is known not to have been stored, or refused"),
  next: z.string().nullable().describe("Set if there is more to look through. Call again with it as `cursor`"),
  warning,
});

export type Trace = z.output<typeof trace>;
export type TracedDelivery = z.output<typeof tracedDelivery>;
export type Account = z.output<typeof account>;
export type Skipped = z.output<typeof skipped>;
