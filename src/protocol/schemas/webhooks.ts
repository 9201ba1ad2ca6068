import * as z from "zod";
import { customScheme as scheme } from "../../providers/scheme-schema";
import { SettingsTable, type StoredFields } from "../settings-table";
import { fieldPath, headerName, headers, newId, previousSecret, secret, time } from "./common";

const dedupe = z.union(
  [z.strictObject({ header: headerName }), z.strictObject({ field: fieldPath }), z.literal(false)],
  'use {"header":"X-Id"}, {"field":"data.id"} or false',
);

/** A webhook's settings, beside its provider, its secret and `enabled`. docs/architecture.md says how to add one. */
export const WEBHOOK_SETTINGS = new SettingsTable({
  dedupe: { schema: dedupe },
  toleranceSeconds: { schema: z.int().min(1).max(31_536_000) },
  verifyToken: {
    schema: z.string().trim().min(1).max(256).describe("For Meta's handshake"),
    hidden: true,
    keptByApply: true,
  },
  scheme: { schema: scheme.describe("How the provider `custom` signs") },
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
  previous: previousSecret.optional(),
  awaitingSecret: z.boolean().optional(),
  ...WEBHOOK_SETTINGS.inputShape,
});

export const webhook = z.object({
  id: z.string(),
  url: z.string(),
  provider: z.string(),
  enabled: z.boolean(),
  ...WEBHOOK_SETTINGS.viewShape,
  awaitingSecret: z.boolean().describe("The provider hands over its key in a handshake, and has not yet"),
  previousSecretUntil: time.nullable(),
  createdAt: time,
  secret: z
    .string()
    .optional()
    .describe("Shown once: when it is set, or at the first `GET` of this webhook after a handshake brought it"),
});

export const rejection = z.object({
  at: time,
  reason: z.string(),
  hint: z.string(),
  size: z.int(),
  recoverable: z.boolean().describe("The whole request was kept, so `recover` can verify it again"),
});

export const sampleRequest = z.strictObject({
  eventType: z.string().trim().min(1).max(256).optional(),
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
});

export type Webhook = z.output<typeof webhook>;
export type WebhookInput = z.output<typeof webhookSettings>;
export type StoredWebhook = StoredFields<typeof storedWebhook.shape>;
export type Rejection = z.output<typeof rejection>;
