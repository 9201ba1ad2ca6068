import * as z from "zod";
import { DEFAULT_WAIT_SECONDS, LIMITS } from "../limits";
import { knownId, moment, time, warning } from "./common";
import { filter } from "./consumers";
import { event } from "./events";

export const WAIT_STATUSES = ["waiting", "matched", "timed_out"] as const;

/** Wider than other ids, so that a job's own id will do. Its letter case is kept, and does not count. */
export const waitId = z
  .string()
  .trim()
  .regex(/^[A-Za-z0-9][\w.:-]{0,127}$/, "use 1 to 128 letters, digits, - _ . or :, starting with a letter or digit");

export const waitSettings = {
  filter: filter.nullish().describe("The first event that passes it ends the wait"),
  since: moment.nullish().describe("Also match an event that came first: the oldest one from this time or age on"),
  timeoutSeconds: z
    .int()
    .min(1)
    .max(LIMITS.putOffMs / 1000, "must be at most 7776000, which is 90 days")
    .default(DEFAULT_WAIT_SECONDS),
  url: z.boolean().nullish().describe("Give the wait a URL of its own. The first POST or PUT to it ends the wait"),
  notify: knownId.nullish().describe("This consumer gets an event when the wait ends, either way"),
  context: z.unknown().optional().describe("Any JSON of up to 8 KiB. It comes back with the wait"),
  retriedAfterMs: z
    .int()
    .min(0)
    .max(LIMITS.putOffMs)
    .default(0)
    .describe("In a retry, the time since the first try. An age in `since` counts from that try"),
};

export const waitSummary = z.object({
  id: z.string(),
  status: z.enum(WAIT_STATUSES),
  createdAt: time,
  expiresAt: time.describe("When it times out, unless an event ends it first"),
  endedAt: time.nullable(),
  filter: filter.nullable(),
  since: z.string().nullable(),
  notify: z.string().nullable(),
  context: z.unknown(),
  hasUrl: z.boolean(),
  deliveryId: z.string().optional(),
  warning,
});

export const wait = waitSummary.extend({
  earlier: z.string().optional().describe("Without `since`: a matching delivery of the five minutes before the wait"),
  url: z.string().optional().describe("Shown only to the owner, and to the token that made the wait"),
  event: event.omit({ receipt: true }).optional().describe("As a pull gives it, with no receipt"),
});

/** A wait as it is stored and exported. */
export const storedWait = z.object({
  id: waitId,
  uid: z.string().describe("Tells it from an earlier wait with its id"),
  status: z.enum(WAIT_STATUSES),
  settings: z.object({
    filter: filter.optional(),
    since: z.string().optional(),
    timeoutSeconds: z.int().min(1),
    url: z.literal(true).optional(),
    notify: z.string().optional(),
    context: z.string().optional().describe("As JSON"),
  }),
  party: z.string(),
  madeBy: z.string().optional().describe("The id of the token that made it, unless that was the admin's"),
  createdAt: z.int(),
  notifiedCreatedAt: z.int().optional().describe("Tells the consumer of `notify` from a later one with its id"),
  endedAt: z.int().optional(),
  callback: z.object({ key: z.string(), secret: z.string() }).optional().describe("`key` is a hash of `secret`"),
  deliveryId: z.string().optional(),
  isUnread: z.literal(true).optional().describe("Nobody has been given its event yet"),
  problem: z.string().optional(),
  refusedAt: z.int().optional().describe("When a request to its URL first found no room"),
  earlier: z.string().optional(),
});

export type Wait = z.output<typeof wait>;
export type WaitSummary = z.output<typeof waitSummary>;
export type StoredWait = z.output<typeof storedWait>;
