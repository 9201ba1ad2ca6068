import * as z from "zod";
import { moment, time } from "./common";

export const source = z.strictObject({
  target: z
    .string()
    .trim()
    .max(512)
    .optional()
    .describe("OWNER/REPO, an organization, `app:ID` for a GitHub App, or `group:PATH` at GitLab. Stripe has none"),
  hookId: z
    .union([z.string(), z.int().transform(String)])
    .pipe(
      z
        .string()
        .trim()
        .regex(/^\w{1,64}$/, "use the id that the sender gave the hook"),
    )
    .optional()
    .describe("The sender's id for it. Without it, the hook is found by its URL"),
  apiUrl: z.string().trim().max(512).optional().describe("For a server of your own"),
  origin: z.string().max(512).optional().describe("The relay's address, as `connect` gave it to the sender"),
  unfinished: z.boolean().optional().describe("`connect` or `rotate` stopped half way"),
});

export const catchUp = z.strictObject({
  token: z
    .string()
    .trim()
    .min(1)
    .max(8192)
    .regex(/^[\r\n -~]+$/, "has a character that no token has. Copy it again"),
});

const cause = z.enum(["down", "refused", "full", "fault", "locked", "restored"]);
const storedGap = z.object({ from: z.int(), to: z.int(), cause });

/** What a webhook's export keeps of when it may have missed events, and of when its owner wanted none. */
export const storedGaps = z.object({
  gaps: z.array(storedGap).max(100),
  paused: z.array(z.tuple([z.int(), z.int()])).max(100),
  disabledAt: z.int().optional(),
  identifiedFrom: z.int().optional().describe("Events have had the sender's own identifier since then"),
  loggedFrom: z.int().optional().describe("The log of earlier gaps went with an earlier hook"),
});

const counts = {
  listed: z.int().min(0).describe("Events in the sender's log"),
  missing: z.int().min(0).describe("Those that had not arrived"),
  requested: z.int().min(0).describe("Times that the sender agreed to send one again"),
  lost: z.int().min(0).describe("Those that were asked for, and still did not arrive"),
};

export const catchUpView = {
  catchesUp: z.boolean().describe("It has a `catchUp` token, so the relay catches up by itself"),
  hasMoved: z.boolean().describe("`PUBLIC_URL` is no longer the address that `connect` gave the sender"),
  catchingUp: z.boolean().describe("The relay is reading the sender's log, or asking for events"),
  lastCatchUp: z
    .object({
      at: time,
      ...counts,
      awaited: z.int().describe("Missing ones that the relay is still asking or waiting for"),
      error: z.string().nullable(),
    })
    .nullable(),
  gaps: z
    .array(
      z.object({
        from: time,
        to: time,
        cause,
        reach: z.enum(["all", "part", "none"]).describe("How much of it catching up can still bring back"),
      }),
    )
    .describe("Times in which events may have been missed, and which the sender will not make up for by itself"),
};

const includeDisabled = z.boolean().optional().describe("Also what was sent while the webhook was disabled");

export const catchUpRequest = { since: moment.optional(), includeDisabled };

const sentEvent = z.strictObject({
  id: z.string().min(1).max(256),
  at: z.int().describe("When it was sent, in milliseconds since 1970"),
  status: z.int().optional().describe("What the sender was answered, or 0 for nothing"),
  isDelivered: z.boolean().describe("The sender holds it to be delivered"),
});

export const missingRequest = {
  events: z.array(sentEvent).max(1000),
  hookUrl: z.string().max(2048).optional().describe("Where the sender posts, if that may be another address"),
  hookSince: z.int().optional().describe("The hook has had its present event types since then"),
  includeDisabled,
};

export const missingEvents = z.object({
  at: time,
  missing: z.array(z.string()),
  whileDisabled: z.array(z.string()),
  tooOld: z.array(z.string()).describe("Undelivered, but from before the oldest identifier that the relay has"),
});

export const catchUpReport = {
  since: moment,
  startedAt: moment,
  hookUrl: missingRequest.hookUrl,
  logFrom: z.int().optional().describe("When the hook was made, if the sender's log is the hook's own"),
  ...counts,
};

export const downtime = z.strictObject({ from: z.int().min(0), to: z.int().min(0) });

export type Source = z.output<typeof source>;
export type Gap = z.output<typeof storedGap>;
export type StoredGaps = z.output<typeof storedGaps>;
export type SentEvent = z.output<typeof sentEvent>;
export type Downtime = z.output<typeof downtime>;
export type CatchUpCounts = Record<keyof typeof counts, number>;
