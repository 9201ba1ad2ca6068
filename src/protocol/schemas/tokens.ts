import * as z from "zod";
import { LIMITS } from "../limits";
import { knownId, time, word } from "./common";

export const TOKEN_SCOPES = ["manage", "consume", "read", "publish", "portal"] as const;

const scope = z.enum(TOKEN_SCOPES);
const consumers = z.array(z.string()).describe("The token opens only these consumers, and what went to them");
const isLink = z.literal(true).optional().describe("It is part of a link to the portal");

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
  idempotencyKey: z
    .string()
    .min(1)
    .max(256)
    .optional()
    .describe("For repeating a call whose answer was lost: the token that it made is revoked, so only one is left"),
};

export const token = z.object({
  id: z.string(),
  scope,
  name: z.string().nullable(),
  consumers: consumers.nullable(),
  createdAt: time,
  expiresAt: time.nullable(),
  lastUsedAt: time.nullable().describe("Exact to an hour. Null if no use is on record"),
  redirectUri: z.string().nullable().describe("Set for an OAuth grant: where its client was sent the code"),
  madeBy: z.string().nullable().describe("The id of the token that made it, and that it ends with"),
  isLink,
});

export const madeByToken = z.object({
  kind: z.enum(["token", "grant", "subscription", "ephemeral consumer", "backfill", "wait"]),
  id: z.string(),
  name: z.string().nullable(),
});

/** An access token and a refresh token that were given together. The refresh token holds for a while after `replacedAt`. */
const tokenPair = z.object({ at: z.int(), hash: z.string(), refreshHash: z.string(), replacedAt: z.int().optional() });

/** What makes a token an OAuth grant. The token's own `hash` is then that of the latest access token. */
const storedGrant = z.object({
  clientHash: z.string(),
  redirectUri: z.string(),
  resource: z.string().describe("The MCP URL that its access tokens are for"),
  codeHash: z.string(),
  codeChallenge: z.string(),
  endsAt: z.int().optional().describe("No refresh takes it past this: the expiry of the token that approved it"),
  issued: z
    .object({ at: z.int(), family: z.string(), refreshHash: z.string(), earlier: z.array(tokenPair).optional() })
    .optional()
    .describe("Set once the code has been used"),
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
  lastUsedAt: z.int().min(0).optional(),
  isLink,
  grant: storedGrant.optional(),
  madeBy: z.string().optional(),
});

export const GRANT_SCOPES = ["consume", "manage", "read"] as const;

export const authorizationRequest = z
  .string()
  .max(8192)
  .describe("The query string that the client sent to /authorize");

export const authorization = z.object({
  clientName: z.string().describe("The client's own word for itself"),
  clientHost: z.string().nullable().describe("The host that vouches for that name, if the client is known by a URL"),
  redirectUri: z.string(),
  isLoopback: z.boolean().describe("The code goes to a program on the approver's own computer"),
  unconfirmed: z.string().optional().describe("Why the client's metadata document could not be read"),
  scope: z.enum(GRANT_SCOPES).describe("The scope that it asked for"),
  denyUrl: z.string().describe("Where to send the browser if the owner says no"),
});

export const me = z.object({
  agent: z.string().nullable(),
  scope: z.enum(["admin", ...TOKEN_SCOPES]),
  consumers: consumers.optional(),
  expiresAt: time.optional(),
  operator: z.string().optional().describe("For the portal: the relay's PORTAL_NAME"),
  canEmail: z.boolean().optional().describe("For the portal: whether the relay can send email to a customer"),
});

export type Token = z.output<typeof token>;
export type StoredGrant = z.output<typeof storedGrant>;
export type StoredToken = z.output<typeof storedToken>;

export type TokenPair = z.output<typeof tokenPair>;

export type MadeByToken = z.output<typeof madeByToken>;
