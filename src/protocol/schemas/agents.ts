import * as z from "zod";
import { LIMITS } from "../limits";
import { emailAddress, time } from "./common";

export const limits = z.strictObject({
  maxPending: z.int().min(1).max(100_000_000),
  maxBytes: z.int().min(1).max(9_000_000_000),
  retentionDays: z.number().positive().max(3650),
});

export const notify = z.strictObject({
  email: emailAddress.nullish(),
  url: z.string().trim().max(2048).nullish().describe("Gets JSON with a `text` field, as Slack expects"),
  backlogAfterSeconds: z.int().min(1).nullish().describe("Tell the owner when an event has waited this long"),
});

export const agentName = z.string().trim().max(256);

export const metadata = z
  .record(
    z.string().min(1).max(128),
    z.union([z.string(), z.number(), z.boolean()], "use text, a number, true or false"),
  )
  .refine(
    (all) => new TextEncoder().encode(JSON.stringify(all)).length <= LIMITS.metadataBytes,
    `may have at most ${LIMITS.metadataBytes / 1024} KiB`,
  );

export const agent = z.object({
  id: z.string().describe("As it was spelt when the agent was made. Any letter case names the same agent"),
  name: z.string().nullable(),
  metadata,
  createdAt: time,
  online: z.boolean(),
  pending: z.int(),
  failed: z.int(),
  bytes: z.int(),
  oldestPendingAt: time.nullable(),
  warning: z
    .string()
    .nullable()
    .describe("What the owner should act on: a fault, a mailbox or a plan that is nearly full, or notices that fail"),
  failing: z
    .object({ consumers: z.array(z.string()), webhooks: z.array(z.string()) })
    .describe("The ids of those whose health is `failing`, unless their owner has disabled them"),
  secrets: z
    .enum(["clear", "encrypted", "unreadable"])
    .describe("How its secrets are stored. `unreadable`: ENCRYPTION_KEY is missing or wrong"),
  noticeError: z.string().nullable().describe("Why the latest notice was not sent"),
  fault: z.object({ at: time, message: z.string() }).nullable().describe("The latest unexpected error, for 15 minutes"),
  limits,
  notify,
});

const counts = z.object({
  accepted: z.int(),
  duplicate: z.int(),
  rejected: z.int(),
  delivered: z.int(),
  failed: z.int(),
});

const allowances = z.object({
  rowsRead: z.int(),
  rowsWritten: z.int(),
  requests: z.int().describe("To the mailbox and its egress objects. Alarms count, and 20 frames count as one"),
  awakeSeconds: z.int().describe("The time that those objects waited for endpoints and replies, added together"),
});

export const stats = z.object({
  totals: counts.describe("Since the agent was made"),
  bucketSeconds: z.int(),
  buckets: z
    .array(
      counts.extend({ at: time, failed: z.int().describe("The deliveries of this time whose status is `failed`") }),
    )
    .describe("Oldest first; quiet buckets are left out"),
  usage: allowances
    .extend({
      day: z.string(),
      free: allowances.nullable().describe("The free plan's allowance, or null on another plan"),
    })
    .describe("What this mailbox has used since 00:00 UTC"),
});

export const provider = z.object({
  id: z.string(),
  name: z.string(),
  secretHelp: z.string(),
  secretFrom: z.enum(["owner", "provider", "handshake", "none"]),
  canSign: z.boolean(),
  sampleTypes: z.array(z.string()).describe("The event types whose test event has the fields of a real one"),
  source: z.string(),
  evidence: z.enum(["tested", "docs", "second-hand"]),
});

export type Agent = z.output<typeof agent>;
export type Limits = z.output<typeof limits>;
export type Notify = z.output<typeof notify>;
export type Counts = z.output<typeof counts>;
export type Stats = z.output<typeof stats>;
export type Provider = z.output<typeof provider>;
