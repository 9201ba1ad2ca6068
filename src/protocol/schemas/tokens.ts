import * as z from "zod";
import { LIMITS } from "../limits";
import { knownId, time, word } from "./common";

export const TOKEN_SCOPES = ["manage", "consume", "read", "publish", "portal"] as const;

const scope = z.enum(TOKEN_SCOPES);
const consumers = z.array(z.string()).describe("The token opens only these consumers, and what went to them");

export const expiresInSeconds = z.int().min(1).max(315_360_000);

export const tokenSettings = {
  scope: word(TOKEN_SCOPES).default("consume"),
  name: z.string().trim().max(100).optional(),
  consumers: z
    .array(knownId)
    .min(1)
    .max(LIMITS.consumersPerAgent)
    .nullish()
    .describe("Binds a `consume` token to these"),
  expiresInSeconds: expiresInSeconds.nullish(),
};

export const token = z.object({
  id: z.string(),
  scope,
  name: z.string().nullable(),
  consumers: consumers.nullable(),
  createdAt: time,
  expiresAt: time.nullable(),
});

/** A token as it is stored and exported. */
export const storedToken = z.object({
  id: z.string(),
  hash: z.string(),
  scope,
  name: z.string().nullable(),
  consumers: consumers.optional(),
  createdAt: z.int().min(0),
  expiresAt: z.int().min(0).optional(),
  isLink: z.literal(true).optional().describe("It is part of a link to the portal"),
});

export const me = z.object({
  agent: z.string().nullable(),
  scope: z.enum(["admin", ...TOKEN_SCOPES]),
  consumers: consumers.optional(),
  expiresAt: time.optional(),
  operator: z.string().optional().describe("For the portal: the relay's PORTAL_NAME"),
});

export type Token = z.output<typeof token>;
export type StoredToken = z.output<typeof storedToken>;
