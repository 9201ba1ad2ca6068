// The log of changes.
import * as z from "zod";
import { knownId, time, word } from "./common";

const KINDS = ["agent", "webhook", "consumer", "token", "delivery", "backfill"] as const;
const values = z.record(z.string(), z.unknown()).nullable();

/** The ids of the actors that are no token of the agent. A token's share sees `owner` in the place of other tokens. */
export const ACTORS = { admin: "The admin token", relay: "The relay", owner: "The owner" } as const;

export const change = z.object({
  at: time,
  actor: z.object({
    id: z.string().describe("A token's id, `admin`, `relay`, or `owner` for a token that the caller may not list"),
    name: z.string().nullable(),
  }),
  action: z.enum(["created", "restored", "updated", "deleted", "replayed", "cancelled", "erased", "recovered"]),
  subject: z.object({ kind: z.enum(KINDS), id: z.string() }),
  before: values.describe("The settings that changed, as they were. A secret is `(hidden)`"),
  after: values,
});

export const changeFilter = {
  kind: word(KINDS).optional(),
  id: knownId.optional().describe("The subject's id"),
};

/** A change as it is stored and exported. */
export const storedChange = change.extend({
  seq: z.int().min(0).describe("Its time and its order"),
  at: z.int().min(0),
  afterDelivery: z.int().min(0).describe("The seq of the newest delivery at the time"),
  party: z.string().describe("Whose allowance it counts against"),
  consumerCreatedAt: z.int().optional().describe("Tells its subject from another consumer of the same id"),
  inPortal: z.literal(true).optional().describe("Its subject was the customer's"),
});

export type Change = z.output<typeof change>;
export type StoredChange = z.output<typeof storedChange>;
