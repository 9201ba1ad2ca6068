// Publishing: one event, many in a call, one to all agents, and the tokens that publish to any agent.
import * as z from "zod";
import { LIMITS } from "../limits";
import { knownId, time, warning, word } from "./common";
import { received } from "./deliveries";
import { eventTypeName } from "./relay";
import { storedToken, token, tokenSettings } from "./tokens";

export const eventId = z.string().min(1).max(1024);

export const eventContent = {
  type: eventTypeName,
  data: z.unknown().refine((data) => data !== undefined, "is required"),
};

export const bulkEvent = z.strictObject({
  agent: knownId.optional().describe("An agent's own token may leave it out"),
  ...eventContent,
  id: eventId.optional().describe("The idempotency key. Unless set, it is made from the header `Idempotency-Key`"),
});

export function bulkOf<T extends z.ZodType>(event: T): z.ZodObject<{ events: z.ZodArray<T> }, z.core.$strict> {
  return z.strictObject({ events: z.array(event).max(LIMITS.eventsPerCall) });
}

export const bulkResult = received.extend({
  received: z.boolean(),
  error: z
    .object({ status: z.int().describe("502 means: send it again"), code: z.string(), message: z.string() })
    .optional()
    .describe("Set unless `received`"),
});

export const broadcastId = z
  .string()
  .trim()
  .min(1)
  .max(256)
  .regex(/[^.]/, "is not an id")
  .describe("The idempotency key, and the event's id at each agent");

export const broadcast = z.object({
  id: z.string(),
  type: z.string(),
  status: z.enum(["running", "retrying", "done", "failed"]).describe("`failed` if it has ended with any agent failed"),
  createdAt: time,
  finishedAt: time.nullable(),
  remaining: z.int().describe("The agents that have yet to be asked"),
  stored: z.int().describe("The agents that have the event"),
  skipped: z.int().describe("The agents with no endpoint for it"),
  retrying: z.int(),
  failed: z.int(),
  warning,
});

export const unreachedAgent = z.object({
  agent: z.string(),
  status: z.enum(["retrying", "failed"]),
  error: z.string(),
  nextTryAt: time.nullable(),
});

export const relayTokenSettings = z.strictObject({
  scope: word(["publish"]),
  name: tokenSettings.name,
  expiresInSeconds: tokenSettings.expiresInSeconds,
});

const OF_RELAY_TOKEN = {
  id: true,
  scope: true,
  name: true,
  createdAt: true,
  expiresAt: true,
  lastUsedAt: true,
} as const;
const onlyPublishes = { scope: z.literal("publish") };

export const relayToken = token.pick(OF_RELAY_TOKEN).extend(onlyPublishes);
export const storedRelayToken = storedToken.pick({ ...OF_RELAY_TOKEN, hash: true }).extend(onlyPublishes);

export type BulkResult = z.output<typeof bulkResult>;
export type Broadcast = z.output<typeof broadcast>;
export type UnreachedAgent = z.output<typeof unreachedAgent>;
export type RelayToken = z.output<typeof relayToken>;
export type StoredRelayToken = z.output<typeof storedRelayToken>;
