// What belongs to the whole relay, and to no agent.
import * as z from "zod";
import { LIMITS } from "../limits";
import { notify } from "./agents";
import { warning } from "./common";
import { endpointDefaults } from "./consumers";

export const relayNotify = notify.pick({ email: true, url: true });

export const relay = z.object({
  agents: z.int(),
  unhealthy: z.int().describe("The agents with a warning, or with a consumer or a webhook that is failing"),
  notify: relayNotify.describe("Where the notices about all agents go"),
  endpointDefaults: endpointDefaults.describe("What each new endpoint of published events starts with"),
  operationsAgent: z.string().nullable().describe("The agent that gets the operational events"),
  noticeError: z.string().nullable().describe("Why the latest notice was not sent"),
  warning,
});

export const eventTypeName = z.string().trim().min(1).max(LIMITS.eventTypeLength);

export const eventType = z.object({
  name: z.string(),
  description: z.string().nullable(),
  example: z.unknown().describe("The `data` of such an event, or null"),
  schema: z.unknown().describe("The JSON Schema that published `data` must fit, or null"),
});

export const eventTypeSettings = z.strictObject({
  // A filter reads `*` as any text, and a URL cannot end in a name that is only dots.
  name: eventTypeName.regex(/^(?!\.+$)[^\s*\p{C}]+$/u, "use a name with no space and no *, such as invoice.paid"),
  description: z.string().trim().max(1000).nullish(),
  example: eventType.shape.example.optional(),
  schema: eventType.shape.schema.optional(),
});

export type Relay = z.output<typeof relay>;
export type RelayNotify = z.output<typeof relayNotify>;
export type EventType = z.output<typeof eventType>;
