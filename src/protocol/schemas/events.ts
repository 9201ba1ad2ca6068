import * as z from "zod";
import { LIMITS } from "../limits";
import { future, headers, time, warning } from "./common";
import { type DeliveryProgress, type DeliverySummary, deliveryFacts } from "./deliveries";
import { reply } from "./replies";

export const signature = z.object({
  headers: headers.describe("Only those that differ from the stored ones, or sign them"),
  warning,
});

export const event = z.object({
  receipt: z.string().describe("Opaque, and new with each attempt"),
  attempt: z.int(),
  replay: z.boolean(),
  ...deliveryFacts.shape,
  method: z.string(),
  path: z.string().describe("What follows the webhook's id"),
  query: z.string().describe("Raw, without the `?`"),
  headers,
  via: z.string().describe("Pass this on as `X-Hookhold-Via`, so that the relay can stop a loop"),
  body: z.string().nullable().describe("Null when too large for a frame: fetch it from the delivery's `/body`"),
  bodyEncoding: z.enum(["utf8", "base64"]),
  transformed: z.literal(true).optional().describe("The body is the result of the consumer's transform"),
  batch: z
    .object({ key: z.string().nullable(), ids: z.array(z.string()) })
    .optional()
    .describe("The event stands for these deliveries, and its body lists them"),
  replyBy: time.optional().describe("The sender waits until then for a `reply` in the ack"),
  signature: signature.optional().describe("The sender's, made afresh, for a socket that asked for it"),
});

export const receipts = { receipts: z.array(z.string().max(128)).max(4 * LIMITS.window) };

export const ack = {
  ...receipts,
  reply: reply.nullish().describe("The answer for the sender of an event that has `replyBy`"),
};

export const nack = {
  ...receipts,
  error: z.string().nullish(),
  delayMs: z
    .number()
    .min(0)
    .max(30 * 86_400_000)
    .nullish(),
  final: z.boolean().nullish(),
  statusCode: z.int().min(100).max(999).nullish().describe("What a forwarder's target answered, for the audit log"),
  response: z.string().nullish(),
};

export const snooze = { ...receipts, until: future.describe("A time, or a duration from now") };

export const agentFrame = z.discriminatedUnion("type", [
  z.object({ type: z.literal("ack"), ...ack }),
  z.object({ type: z.literal("nack"), ...nack }),
  z.object({ type: z.literal("working"), ...receipts }),
  z.object({ type: z.literal("snooze"), ...snooze }),
]);

export type Event = z.output<typeof event>;
export type Signature = z.output<typeof signature>;
export type AgentFrame = z.output<typeof agentFrame>;

/** `timeoutMs` is the ack deadline: send `working` well before it passes. */
export type RelayFrame =
  | {
      type: "ready";
      agent: string;
      consumer: string;
      pending: number;
      missed: number;
      window: number;
      warning?: string;
      timeoutMs: number;
    }
  | { type: "events"; events: Event[]; timeoutMs: number }
  | { type: "settled"; receipts: string[] }
  | { type: "empty"; pending: number }
  | { type: "error"; code: string; message: string; receipts?: string[] };

/** What a watcher is told to read again. A change of `consumers` may change the status of any delivery. */
export type WatchTopic = Extract<WatchFrame, { type: "changed" }>["topic"];

/** What `…/watch` sends: new deliveries, oldest first, changes of status, and deliveries that have left the history. */
export type WatchFrame =
  | { type: "ready"; agent: string }
  | { type: "deliveries"; deliveries: DeliverySummary[] }
  | { type: "statuses"; statuses: ({ id: string } & DeliveryProgress)[] }
  | { type: "removed"; ids: string[] }
  | { type: "changed"; topic: "listeners" | "consumers" | "rejections" };
