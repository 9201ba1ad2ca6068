import * as z from "zod";
import { HEADER_TWICE } from "../errors";
import { LIMITS } from "../limits";
import { PRESET_NAMES } from "../policy";
import { SettingsTable, type StoredFields } from "../settings-table";
import { attemptFormat, headerPrefix, idFrom, renamedHeaders, signing, userAgent } from "./attempt-format";
import {
  emailAddress,
  expression,
  fieldPath,
  headerName,
  headerValue,
  healthStatus,
  key,
  knownId,
  oldSecrets,
  overlaps,
  sealed,
  secret,
  time,
  warning,
  word,
} from "./common";

const DAY_MS = 86_400_000;

const value = z.union([z.string().max(1024), z.number(), z.boolean(), z.null()]);
const fieldValues = z
  .record(fieldPath, z.union([value, z.array(value).min(1).max(100)], "use a value or a list of values"))
  .refine((fields) => Object.keys(fields).length <= 20, "name at most 20 fields");

/** People write "a, b" for two items. An item with nothing but commas stays, so that the list never widens to all events. */
function splitAtCommas(items: string[]): string[] {
  return items.flatMap((item) => item.match(/[^,\s](?:[^,]*[^,\s])?/g) ?? item);
}

export const filter = z
  .strictObject({
    webhooks: z.array(knownId).overwrite(splitAtCommas).max(100),
    eventTypes: z
      .array(z.string().trim().min(1).max(256))
      .overwrite(splitAtCommas)
      .max(200)
      .describe("`*` stands for any text"),
    match: fieldValues.describe("Every one of these fields has one of its values"),
    except: fieldValues.describe("None of these fields has one of its values"),
    where: expression.describe("A CEL expression that must be true"),
  })
  .partial();

const order = z.union([word(["none", "strict"]), z.strictObject({ key })], 'use "none", "strict" or {"key":"data.id"}');

export const transform = z.union(
  [
    word(["summary"]),
    z.strictObject({ select: z.array(fieldPath).min(1).max(100) }),
    z.strictObject({ expr: expression }),
  ],
  'use "summary", {"select":["data.id"]} or {"expr":"…"}',
);

export const batch = z
  .strictObject({
    key: key.describe("Events with one key form a group. Without it all do"),
    maxEvents: z.int().min(1).max(LIMITS.batchEvents).describe("100 unless set, or with `cron` 1,000"),
    quietMs: z
      .int()
      .min(0)
      .max(7 * DAY_MS)
      .describe("A group is ready after this long with no new event. Unless set, `maxWaitMs` or else 0"),
    maxWaitMs: z
      .int()
      .min(0)
      .max(7 * DAY_MS)
      .describe("Or this long after its first. A minute, or `quietMs` if longer"),
    keep: word(["all", "last"]),
    cron: z.string().trim().min(1).max(100).describe('Groups are ready at these times, such as "0 9 * * *"'),
    timeZone: z.string().trim().min(1).max(64).describe("Of `cron`, such as Europe/Berlin. UTC unless set"),
  })
  .partial();

const disableOn = z
  .strictObject({
    gone: z.boolean(),
    consecutiveFailures: z.int().min(1),
    failingForMs: z.int().min(1),
    failureRate: z.strictObject({
      threshold: z.number().gt(0).max(1),
      windowMs: z
        .int()
        .min(1)
        .max(30 * DAY_MS),
      minDeliveries: z.int().min(1),
    }),
  })
  .partial();

const wholePolicy = z.strictObject({
  timeoutMs: z.int().min(1).max(DAY_MS),
  delaysMs: z
    .array(
      z
        .int()
        .min(0)
        .max(30 * DAY_MS),
    )
    .max(99),
  jitter: z.number().min(0).max(1),
  retryOn: word(["any", "transient"]),
  disableOn,
  holdRetries: z.boolean(),
});

const policy = z.union(
  [word(PRESET_NAMES), wholePolicy.extend({ jitter: z.union([wholePolicy.shape.jitter, z.boolean()]) }).partial()],
  `use one of ${PRESET_NAMES.join(", ")}, or {timeoutMs, delaysMs, jitter, retryOn, disableOn, holdRetries}`,
);

const headerValues = z
  .record(headerName, headerValue)
  .refine((all) => Object.keys(all).length <= 32, "set at most 32 headers");

// Names are put in lower case, so two that differ only in case would become one.
const ownHeaders = z.preprocess((typed, context) => {
  const names = Object.keys(typed ?? {}).map((name) => name.trim().toLowerCase());
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) context.addIssue({ code: "custom", path: [repeated], message: HEADER_TWICE });
  return typed;
}, headerValues) as unknown as typeof headerValues;

export const consumerKind = word(["socket", "http"]);

/** The settings that every consumer has. CONTRIBUTING.md says how to add one. */
export const CONSUMER_SETTINGS = new SettingsTable({
  filter: { schema: filter },
  order: { schema: order, default: "none" },
  transform: { schema: transform.describe("The body that the consumer gets in place of the sender's") },
  batch: { schema: batch.describe("Hands over a group of events as one event") },
  policy: { schema: policy, default: "standard" },
  maxAgeSeconds: { schema: z.int().min(1).max(315_360_000) },
  bestEffort: {
    schema: z.boolean().describe("It never causes a 502: when room is short, its oldest events are dropped"),
    default: false,
  },
  expiresAfterIdleSeconds: {
    schema: z.int().min(1).max(315_360_000).describe("It is deleted when nothing has read it for this long"),
  },
});

/** The settings that only the kind `http` has, beside its URL and its secret. */
export const ENDPOINT_SETTINGS = new SettingsTable({
  headers: { schema: ownHeaders.describe("Added to each attempt, and never shown again"), hidden: true },
  signing: { schema: signing.describe("Also sign as this provider does, by this scheme, or `original`") },
  headerPrefix: { schema: headerPrefix.describe("Starts the names of the relay's headers") },
  renamedHeaders: { schema: renamedHeaders.describe("What `headerNames` was set to") },
  userAgent: { schema: userAgent },
  envelope: { schema: z.boolean().describe("false sends a published event's `data` alone"), default: true },
  idFrom: { schema: idFrom.describe("Whose id for the event is in headers and signatures"), default: "delivery" },
  verify: { schema: z.boolean().describe("false skips the challenge"), default: true },
  maxConcurrency: { schema: z.int().min(1).max(LIMITS.endpointConcurrency) },
  ratePerSecond: { schema: z.number().min(0.001).max(10_000) },
  forwardedHeaders: {
    schema: z.boolean().describe("false leaves out X-Forwarded-*, Forwarded and X-Real-IP"),
    default: true,
  },
  notifyEmail: {
    schema: emailAddress.describe("The endpoint's own contact, who is emailed when the relay disables it"),
    keptByApply: true,
  },
  portal: {
    schema: z
      .boolean()
      .describe("It is the customer's: the portal shows and changes it, and it gets only published events"),
    default: false,
  },
});

/** A view's `headerNames` lists the endpoint's extra `headers`. So this setting is stored and shown as `renamedHeaders`. */
const headerNames = renamedHeaders.nullish().describe("New names for single headers of the relay's. Null drops one");

/** What a new endpoint of published events starts with. */
export const endpointDefaults = z
  .strictObject({ ...CONSUMER_SETTINGS.inputShape, ...ENDPOINT_SETTINGS.inputShape, headerNames })
  .pick({
    headerPrefix: true,
    headerNames: true,
    userAgent: true,
    signing: true,
    envelope: true,
    idFrom: true,
    verify: true,
    policy: true,
    transform: true,
  });

/** What creating or changing a consumer takes. In a change, null goes back to the default. */
export const consumerSettings = z.strictObject({
  enabled: z.boolean().optional(),
  ...CONSUMER_SETTINGS.inputShape,
  url: z.string().trim().max(2048).optional(),
  secret: secret.describe("Random if left out").optional(),
  ...ENDPOINT_SETTINGS.inputShape,
  headerNames,
});

/** An endpoint as it is stored and exported. */
export const storedEndpoint = z.object({
  url: z.string(),
  secret: z.string(),
  ...oldSecrets,
  ...ENDPOINT_SETTINGS.inputShape,
  headers: z.record(headerName, z.union([sealed, headerValue])).nullish(),
  defaults: endpointDefaults.optional().describe("The relay's, when it was made. Null puts a setting back to these"),
  challenge: z.string().optional().describe("The challenge that the endpoint has yet to answer"),
  verificationError: z.string().optional(),
  autoDisabledReason: z.string().optional(),
  ofCustomer: z.literal(true).optional().describe("A narrow token chose its URL, so it is sent none of `headers`"),
  subscription: z
    .object({
      token: z.string().nullable().describe("The id of the token that made it, or null for the admin's"),
      expiresAt: z.int(),

      replayFrom: z.int().optional().describe("The seq that its backfill is to start from, until that has started"),
    })
    .optional()
    .describe("The endpoint is an MCP client's subscription"),
});

/** A consumer's health as it is stored and exported. */
export const storedHealth = z
  .object({ failingSince: z.int(), lastError: z.string().max(200), lastStatusCode: z.int(), lastSuccessAt: z.int() })
  .partial();

export const consumer = z.object({
  id: z.string(),
  kind: z.enum(["socket", "http"]),
  state: z
    .enum(["pending", "connected", "verification_failed", "disabled"])
    .describe("A socket consumer is `connected` while it has a socket"),
  enabled: z.boolean(),
  autoDisabledReason: z.string().nullable(),
  verificationError: z.string().nullable(),
  pending: z.int(),
  retrying: z.int().describe("Those of `pending` that have failed an attempt"),
  snoozed: z.int().describe("Those of `pending` that are put off until a time"),
  failed: z.int(),
  missed: z.int().describe("The events that a best-effort consumer lost for lack of room"),
  health: z.object({
    status: healthStatus.describe("By the latest attempt; `unknown` before the first"),
    failingSince: time.nullable(),
    lastError: z.string().nullable(),
    lastStatusCode: z.int().nullable(),
    lastSuccessAt: time.nullable(),
  }),
  retriesHeld: z.boolean().describe("The endpoint seems dead, so its retries go one at a time"),
  ephemeral: z
    .boolean()
    .describe("A client made it for itself, and it expires: `listen --ephemeral`, or an MCP subscription"),
  subscribedUntil: time.nullable().describe("Set for an MCP subscription: when it ends, unless its client renews it"),
  sockets: z.int(),
  ...CONSUMER_SETTINGS.viewShape,
  byModel: z.boolean().describe("A model made it through MCP, and may delete it"),
  standby: z
    .boolean()
    .describe("`default` has never been read, and the agent has another consumer. Until it is read, it is best-effort"),
  effectivePolicy: wholePolicy,
  url: z.string().nullable(),
  headerNames: z.array(z.string()).describe("Of its extra `headers`"),
  ...ENDPOINT_SETTINGS.viewShape,
  attemptFormat: attemptFormat.nullable().describe("What an endpoint's requests look like"),
  ...overlaps,
  createdAt: time,
  secret: z.string().optional().describe("An endpoint's signing secret, shown once"),
  warning,
});

export type Consumer = z.output<typeof consumer>;
export type ConsumerSettings = z.output<typeof consumerSettings>;
export type StoredConsumerSettings = StoredFields<typeof CONSUMER_SETTINGS.inputShape>;
export type EndpointSettingName = keyof typeof ENDPOINT_SETTINGS.inputShape;
export type EndpointDefaults = z.output<typeof endpointDefaults>;
export type StoredHealth = z.output<typeof storedHealth>;
export type StoredEndpoint = StoredFields<typeof storedEndpoint.shape>;
export type Filter = z.output<typeof filter>;
export type Order = z.output<typeof order>;
export type Transform = z.output<typeof transform>;
export type Batch = z.output<typeof batch>;
