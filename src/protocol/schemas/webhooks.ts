import * as z from "zod";
import { customScheme as scheme } from "../../providers/scheme-schema";
import { SettingsTable, type StoredFields } from "../settings-table";
import { catchUp, catchUpView, source } from "./catch-up";
import {
  fieldPath,
  headerName,
  headers,
  healthStatus,
  key,
  knownId,
  newId,
  oldSecrets,
  overlaps,
  sealed,
  secret,
  time,
  warning,
} from "./common";
import { replySetting } from "./replies";

const dedupe = z.union(
  [
    z.strictObject({ header: headerName }),
    z.strictObject({ field: fieldPath }),
    z.strictObject({ key }),
    z.strictObject({ body: z.literal(true) }),
    z.literal(false),
  ],
  'use {"header":"X-Id"}, {"field":"data.id"}, {"key":["type","record.id"]}, {"body":true} or false',
);

const method = z.preprocess(
  (typed) => (typeof typed === "string" ? typed.trim().toUpperCase() : typed),
  z.enum(["POST", "PUT", "PATCH", "GET", "DELETE"]),
);

const origin = z
  .string()
  .trim()
  .toLowerCase()
  .max(256)
  .overwrite((typed) => (/^https?:\/\/[^/?#]+\/*$/.test(typed) && URL.canParse(typed) ? new URL(typed).origin : typed))
  .regex(
    /^(\*|[a-z][a-z\d+.-]*:\/\/[^\s/?#*]+)$/,
    'use an origin such as https://example.com, with no path, or "*" for any',
  );

/** A webhook's settings, beside its provider, its secret and `enabled`. CONTRIBUTING.md says how to add one. */
export const WEBHOOK_SETTINGS = new SettingsTable({
  dedupe: { schema: dedupe },
  toleranceSeconds: { schema: z.int().min(1).max(31_536_000) },
  verifyToken: {
    schema: z.string().trim().min(1).max(256).describe("For Meta's handshake"),
    hidden: true,
    keptByApply: true,
  },
  methods: {
    schema: z.array(method).min(1).max(5).describe("Which methods are events: POST, PUT and PATCH unless set"),
  },
  cors: {
    schema: z.array(origin).min(1).max(100).describe("Pages of these origins may send to it, and read the answer"),
  },
  reply: { schema: replySetting.describe("The sender waits for a handler's own answer") },
  scheme: { schema: scheme.describe("How the provider `custom` signs") },
  source: { schema: source.describe("Where it is registered, at GitHub, GitLab, Gitea or Stripe"), keptByApply: true },
  catchUp: {
    schema: catchUp.describe("With this token for the sender's API, the relay gets missed events back by itself"),
    hidden: true,
    keptByApply: true,
  },
});

/** What creating or changing a webhook takes. In a change, null goes back to the default. */
export const webhookSettings = z.strictObject({
  provider: z.string().max(64).describe("An id from /v1/providers; `generic` if left out").optional(),
  secret: secret.optional(),
  enabled: z.boolean().optional(),
  ...WEBHOOK_SETTINGS.inputShape,
});

/** A webhook as it is stored and exported. */
export const storedWebhook = z.object({
  id: newId,
  uid: z.string().describe("Tells this webhook from an earlier one of the same name"),
  createdAt: z.int().min(0),
  provider: z.string(),
  enabled: z.boolean(),
  secret: z.string(),
  ...oldSecrets,
  awaitingSecret: z.boolean().optional(),
  standInFrom: z
    .int()
    .optional()
    .describe("From then on, only a random stand-in for the provider's own secret verifies"),
  ...WEBHOOK_SETTINGS.inputShape,
  verifyToken: z.union([sealed, WEBHOOK_SETTINGS.inputShape.verifyToken]).optional(),
  catchUp: z.union([z.object({ token: sealed }), WEBHOOK_SETTINGS.inputShape.catchUp]).optional(),
});

/** A webhook's health as it is stored and exported. */
export const storedWebhookHealth = z
  .object({
    status: healthStatus,
    verifiedAt: z.int(),
    rejectedAt: z.int(),
    reason: z.string().max(200),
    unidentified: z.int(),
  })
  .partial();

export const webhook = z.object({
  id: z.string(),
  url: z.string(),
  provider: z.string(),
  enabled: z.boolean(),
  ...WEBHOOK_SETTINGS.viewShape,
  awaitingSecret: z.boolean().describe("The provider makes the secret, and the relay does not have it yet"),
  health: z.object({
    status: healthStatus.describe("By the latest real request; `unknown` before the first, and after a new secret"),
    lastError: z.string().nullable().describe("While it is failing: the `reason` of the latest rejection"),
  }),
  lastVerifiedAt: time.nullable().describe("From real requests, never from test events"),
  lastRejectedAt: time.nullable(),
  signsTimestamp: z.boolean().describe("The sender's signature has a timestamp, so it is renewed for each attempt"),
  ...overlaps,
  ...catchUpView,
  unidentified: z.int().describe("The latest events in a row in which `dedupe` found no identifier"),
  conflicts: z.int().describe("Kept repeats whose body differed. They are among its rejections, and can be accepted"),
  createdAt: time,
  secret: z
    .string()
    .optional()
    .describe("Shown once: when it is set, or at the first `GET` of this webhook after a handshake brought it"),
  warning,
});

export const rejection = z.object({
  id: z.string(),
  at: time,
  reason: z.string(),
  hint: z.string(),
  size: z.int(),
  externalId: z
    .string()
    .nullable()
    .describe("The identifier that it claimed. Unless it is a conflict, nothing vouches for that"),
  eventType: z.string().nullable().describe("The type that it claimed"),
  excerpt: z.string().optional().describe("The start of a conflict's body"),
  recoverable: z
    .boolean()
    .describe("The whole request was kept, so `recover` can verify it again, or a conflict can be accepted"),
});

export const sampleRequest = z.strictObject({
  eventType: z.string().trim().min(1).max(256).optional(),
  set: z
    .record(z.string().trim().min(1).max(256), z.unknown())
    .optional()
    .describe('Values for the sample body, by path: {"issue.title":"Hello"}'),
  forModelOn: knownId
    .optional()
    .describe("A model's consumer. The event then goes only to that, to those that models made, and to ephemeral ones"),
  body: z.string().optional(),
  bodyEncoding: z.enum(["utf8", "base64"]).default("utf8"),
  contentType: z
    .string()
    .trim()
    .max(256)
    .regex(/^[ -~]+$/, "is not a media type")
    .optional(),
});

export const signedRequest = z.object({
  method: z.string(),
  url: z.string(),
  headers,
  body: z.string().describe("Base64"),
  warning,
});

export type Webhook = z.output<typeof webhook>;
export type WebhookInput = z.output<typeof webhookSettings>;
export type StoredWebhook = StoredFields<typeof storedWebhook.shape>;
export type StoredWebhookHealth = z.output<typeof storedWebhookHealth>;
export type Rejection = z.output<typeof rejection>;
