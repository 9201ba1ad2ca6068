// What each route takes and gives. Input is flat: the path's parameters beside the query's or the body's fields.

import * as z from "zod";
import { DEFAULT_WINDOW, LIMITS } from "./limits";
import type { RouteName } from "./routes";
import { agent, agentName, limits, metadata, notify, provider, stats } from "./schemas/agents";
import { catchUpReport, catchUpRequest, downtime, missingEvents, missingRequest } from "./schemas/catch-up";
import { change, changeFilter } from "./schemas/changes";
import * as c from "./schemas/common";
import { consumer, consumerKind, consumerSettings, endpointDefaults, filter } from "./schemas/consumers";
import { backfill, delivery, deliveryFilter, deliverySummary, erasure, received } from "./schemas/deliveries";
import { ack, event, nack, receipts, signature, snooze } from "./schemas/events";
import { preview, previewSettings } from "./schemas/preview";
import {
  broadcast,
  broadcastId,
  bulkEvent,
  bulkOf,
  bulkResult,
  eventContent,
  eventId,
  relayToken,
  relayTokenSettings,
  storedRelayToken,
  unreachedAgent,
} from "./schemas/publishing";
import { eventType, eventTypeName, eventTypeSettings, relay, relayNotify } from "./schemas/relay";
import { callbackSecret, callbackUrl, eventArguments, polled, position, subscription } from "./schemas/subscriptions";
import {
  authorization,
  authorizationRequest,
  expiresInSeconds,
  GRANT_SCOPES,
  madeByToken,
  me,
  token,
  tokenSettings,
} from "./schemas/tokens";
import { trace, tracedId } from "./schemas/trace";
import { skippedRecord, transferRecord } from "./schemas/transfer";
import { WAIT_STATUSES, wait, waitId, waitSettings, waitSummary } from "./schemas/waits";
import { rejection, sampleRequest, signedRequest, webhook, webhookSettings } from "./schemas/webhooks";

const nothing = z.object({});
const list = c.ofAgent.extend(c.paging);
const ofDelivery = c.ofAgent.extend({ id: c.deliveryId });
const asSentTo = { consumer: c.knownId.optional().describe("The body after this consumer's transform") };
const ofConsumer = c.ofAgent.extend({ consumer: c.knownId });
// A client may post a frame as it is.
const frame = ofConsumer.extend({ type: z.string().optional() });
const settled = z.object({ receipts: z.array(z.string()) });
const rotation = c.oneOfAgent.extend({ secret: c.secret.optional(), overlapSeconds: c.overlapSeconds });
const agentSettings = {
  name: agentName.nullish(),
  metadata: metadata.nullish().describe("Replaced as a whole"),
  limits: limits.partial().optional(),
  notify: notify.nullish(),
};
const dropped = z.int().describe("Signed requests that were not kept, and so cannot be recovered");
const noticeTest = z.object({ sent: z.array(z.enum(["url", "email"])), warning: c.warning });
const force = c.flag.optional().describe("Also erase what is pending, so that it is never delivered");
const ofSubscription = c.ofAgent.extend({ arguments: eventArguments.default({}), url: callbackUrl });
const ofWait = c.ofAgent.extend({ id: waitId });
const withSecret = { secret: z.string() };

const defaultTimeout = {
  defaultTimeoutMs: z
    .int()
    .min(1000)
    .max(3_600_000)
    .optional()
    .describe("The ack deadline, unless the consumer sets one"),
};

export const OPERATIONS = {
  health: {
    input: nothing,
    output: z.object({
      ok: z.literal(true),
      version: z.string(),
      build: z.string().describe("A hash of the source, which tells builds of one version apart"),
      time: c.time,
      warning: z.string().optional().describe("Storage failed in the last five minutes, or is from a later release"),
    }),
  },
  openapi: { input: nothing, output: z.record(z.string(), z.unknown()) },
  me: { input: nothing, output: me },
  listProviders: { input: nothing, output: c.page(provider) },

  getRelay: { input: nothing, output: relay },
  updateRelay: {
    input: z.strictObject({
      notify: relayNotify.nullish(),
      endpointDefaults: endpointDefaults.nullish(),
      operationsAgent: c.newAgentId.toLowerCase().nullish(),
      dryRun: c.dryRun,
    }),
    output: relay,
  },
  testRelayNotice: { input: nothing, output: noticeTest },
  reportDowntime: { input: downtime, output: downtime },
  getAllMetrics: { input: nothing, output: z.string() },
  exportRelay: { input: nothing, output: z.object({ tokens: z.array(storedRelayToken), warning: c.warning }) },
  importRelay: {
    input: z.strictObject({ tokens: z.array(storedRelayToken).max(LIMITS.relayTokens) }),
    output: z.object({ imported: z.boolean().describe("False if the relay keeps its own tokens") }),
  },

  createRelayToken: { input: relayTokenSettings, output: relayToken.extend({ token: z.string() }) },
  listRelayTokens: { input: z.strictObject(c.paging), output: c.page(relayToken) },
  deleteRelayToken: { input: z.strictObject({ id: c.knownId }), output: c.deleted },

  publishEvents: { input: bulkOf(bulkEvent), output: z.object({ results: z.array(bulkResult), warning: c.warning }) },
  createBroadcast: {
    input: z.strictObject({ ...eventContent, id: broadcastId }),
    output: broadcast.extend({
      created: z.boolean().describe("False if it was there already. The status is then 200"),
    }),
  },
  listBroadcasts: { input: z.strictObject(c.paging), output: c.page(broadcast) },
  getBroadcast: {
    input: z.strictObject({ id: broadcastId, ...c.paging }),
    output: broadcast.extend({
      unreached: z.array(unreachedAgent),
      next: z.string().nullable().describe("The cursor for more of `unreached`"),
    }),
  },

  createEventType: { input: eventTypeSettings.extend({ dryRun: c.dryRun }), output: eventType },
  listEventTypes: { input: z.strictObject(c.paging), output: c.page(eventType) },
  deleteEventType: { input: z.strictObject({ name: eventTypeName }), output: c.deleted },

  createAgent: {
    input: z.strictObject({
      id: c.newAgentId,
      ...agentSettings,
      defaultConsumer: z.boolean().optional().describe("false makes no consumer `default`"),
    }),
    output: agent.extend({ token: z.string() }),
  },
  listAgents: {
    input: z.strictObject({
      ...c.paging,
      q: z
        .string()
        .trim()
        .toLowerCase()
        .min(1)
        .max(256)
        .optional()
        .describe("Text in the id, the name or a value of `metadata`"),
      unhealthy: c.flag.optional().describe("Only the agents that need attention, as each last reported. Wakes none"),
      brief: c.flag.optional().describe("Only `id`, `createdAt` and any `name`. Wakes no agent"),
    }),
    output: c
      .page(agent.partial().extend({ id: z.string(), createdAt: c.time, reportedAt: c.time.optional() }))
      .extend({ warning: c.warning }),
  },
  getAgent: { input: c.ofAgent, output: agent },
  updateAgent: {
    input: c.ofAgent.extend({ ...agentSettings, dryRun: c.dryRun }),
    output: agent.extend({ changed: c.changed }),
  },
  deleteAgent: { input: c.ofAgent, output: c.deleted.extend({ warning: c.warning }) },
  testNotice: { input: c.ofAgent, output: noticeTest },
  getStats: { input: c.ofAgent.extend({ since: c.moment.default("24h") }), output: stats },
  listChanges: { input: list.extend(changeFilter), output: c.page(change) },
  getMetrics: { input: c.ofAgent, output: z.string() },
  exportAgent: {
    input: c.ofAgent.extend({ cursor: c.paging.cursor }),
    output: c.page(transferRecord).extend({ warning: c.warning }),
  },
  importAgent: {
    input: z.strictObject({
      agent: c.newAgentId,
      records: z.array(transferRecord).max(1000),
      restoreDeleted: z.boolean().optional().describe("Also bring back webhooks and consumers that were deleted since"),
    }),
    output: z.object({ imported: z.int(), skipped: z.array(skippedRecord), warning: c.warning }),
  },

  createToken: {
    input: c.ofAgent.extend(tokenSettings),
    output: token.extend({ token: z.string(), warning: c.warning }),
  },
  listTokens: {
    input: list.extend({ expired: c.flag.optional().describe("List the latest 20 that have expired instead") }),
    output: c.page(token),
  },
  deleteToken: {
    input: c.oneOfAgent.extend({
      keepCreated: c.flag.optional().describe("Keep the tokens and grants that it made, as when you rotate it"),
      dryRun: c.flag.optional().describe("Only say what would end"),
    }),
    output: z.object({
      id: z.string(),
      deleted: z.literal([true, false]).describe("False in a dry run"),
      ended: z.array(madeByToken),
    }),
  },
  getAuthorization: { input: z.strictObject({ request: authorizationRequest }), output: authorization },
  createGrant: {
    input: c.ofAgent.extend({
      request: authorizationRequest,
      scope: c.word(GRANT_SCOPES),
      consumers: tokenSettings.consumers,
    }),
    output: token.extend({
      redirectTo: z.string().describe("Where to send the browser. It holds the code"),
      warning: c.warning,
    }),
  },
  createPortalLink: {
    input: c.ofAgent.extend({ expiresInSeconds: expiresInSeconds.default(3600) }),
    output: z.object({ url: z.string(), token: z.string(), expiresAt: c.time, warning: c.warning }),
  },

  createWebhook: {
    input: c.ofAgent.extend({ id: c.newId.optional(), ...webhookSettings.shape, dryRun: c.dryRun }),
    output: webhook.extend(withSecret),
  },
  listWebhooks: { input: list, output: c.page(webhook) },
  getWebhook: { input: c.oneOfAgent, output: webhook },
  updateWebhook: {
    input: c.oneOfAgent.extend({ ...webhookSettings.shape, dryRun: c.dryRun }),
    output: webhook.extend({ changed: c.changed }),
  },
  deleteWebhook: { input: c.oneOfAgent, output: c.deleted.extend({ warning: c.warning }) },
  endWebhookOverlap: { input: c.oneOfAgent, output: webhook },
  rotateWebhook: { input: rotation, output: webhook.extend(withSecret) },
  listRejections: {
    input: c.oneOfAgent.extend(c.paging),
    output: c.page(rejection).extend({ dropped, droppedUnsigned: z.int(), warning: c.warning }),
  },
  recoverWebhook: {
    input: c.oneOfAgent,
    output: z.object({
      recovered: z.int(),
      duplicates: z.int(),
      remaining: z.int(),
      dropped,
      warning: c.warning,
    }),
  },
  acceptConflict: { input: c.oneOfAgent.extend({ rejection: c.knownId }), output: received },
  catchUp: { input: c.oneOfAgent.extend(catchUpRequest), output: webhook },
  findMissing: { input: c.oneOfAgent.extend(missingRequest), output: missingEvents },
  reportCatchUp: { input: c.oneOfAgent.extend(catchUpReport), output: webhook },
  dismissGaps: { input: c.oneOfAgent, output: webhook },
  signSample: { input: c.oneOfAgent.extend(sampleRequest.shape), output: signedRequest },

  listDeliveries: { input: list.extend(deliveryFilter.shape), output: c.page(deliverySummary) },
  trace: { input: c.ofAgent.extend({ id: tracedId, cursor: c.paging.cursor }), output: trace },
  getDelivery: { input: ofDelivery, output: delivery },
  getBody: {
    input: ofDelivery.extend({
      ...asSentTo,
      asSent: c.flag.optional().describe("By the settings of its latest attempt, and not today's"),
    }),
    output: z.custom<Uint8Array>(),
  },
  signDelivery: {
    input: ofDelivery.extend({ ...asSentTo, url: z.string().trim().max(32_768).refine(URL.canParse, "is not a URL") }),
    output: signature,
  },
  replayDelivery: {
    input: ofDelivery.extend({ consumer: c.knownId.optional() }),
    output: z.object({ id: z.string(), consumers: z.array(z.string()), warning: c.warning }),
  },
  backfill: {
    input: c.ofAgent.extend({ ...deliveryFilter.shape, dryRun: c.dryRun }),
    output: z.object({
      matched: z.int(),
      id: z.string().nullable().describe("Set while it is still running"),
      warning: c.warning,
    }),
  },
  listBackfills: {
    input: c.ofAgent.extend({ finished: c.flag.optional().describe("Also those that finished in the last day") }),
    output: c.page(backfill),
  },
  cancelBackfill: { input: c.oneOfAgent, output: backfill },
  eraseDelivery: { input: ofDelivery.extend({ force }), output: erasure.extend(c.deleted.shape) },
  erase: {
    input: c.ofAgent.extend({
      ...deliveryFilter.shape,
      q: deliveryFilter.shape.q.describe("A whole value in the body, the URL, a header, an identifier or an answer"),
      partial: z.boolean().optional().describe("`q` also matches a part of a longer value, as a search does"),
      force,
      dryRun: c.dryRun,
      cursor: c.paging.cursor,
    }),
    output: erasure,
  },
  publish: {
    input: c.ofAgent.extend({
      ...eventContent,
      id: eventId.optional().describe("The idempotency key. Unless set, the header `Idempotency-Key`"),
      deliverAt: c.future.nullish().describe("Hold the event until this time, or for this long"),
    }),
    output: received.extend({ deliverAt: c.time.optional(), warning: c.warning }),
  },

  createConsumer: {
    input: c.ofAgent.extend({
      id: c.newId,
      kind: consumerKind.optional().describe("`http` when there is a `url`, else `socket`"),
      byModel: z.literal(true).optional().describe("A model makes it through MCP, and so may delete it"),
      ...consumerSettings.shape,
      dryRun: c.dryRun,
    }),
    output: consumer,
  },
  listConsumers: { input: list, output: c.page(consumer) },
  getConsumer: { input: c.oneOfAgent, output: consumer },
  updateConsumer: {
    input: c.oneOfAgent.extend({ ...consumerSettings.shape, dryRun: c.dryRun }),
    output: consumer.extend({ changed: c.changed }),
  },
  deleteConsumer: { input: c.oneOfAgent, output: c.deleted.extend({ warning: c.warning }) },
  rotateConsumer: { input: rotation, output: consumer.extend(withSecret) },
  endConsumerOverlap: { input: c.oneOfAgent, output: consumer },
  retryConsumer: { input: c.oneOfAgent, output: consumer },
  testConsumer: {
    input: c.oneOfAgent.extend({ eventType: eventTypeName }),
    output: received.extend({ warning: c.warning }),
  },
  preview: { input: c.ofAgent.extend(previewSettings), output: preview },
  createEphemeralConsumer: {
    input: c.ofAgent.extend({
      filter: filter.nullish(),
      expiresAfterIdleSeconds: z.int().min(1).max(86_400).default(3600),
      label: z
        .string()
        .regex(/^[a-z0-9]{1,16}$/, "use 1 to 16 lower-case letters or digits")
        .optional()
        .describe("The end of its id"),
      copyOf: c.knownId
        .optional()
        .describe("Take only what this consumer takes, in its form. The same call again gives the same copy"),
    }),
    output: consumer,
  },
  deleteEphemeralConsumer: { input: c.oneOfAgent, output: c.deleted.extend({ missed: z.int() }) },

  pollEvents: {
    input: c.ofAgent.extend({
      arguments: eventArguments.default({}),
      ...position,
      maxEvents: z.int().min(1).nullish(),
    }),
    output: polled,
  },
  subscribe: {
    input: ofSubscription.extend({ secret: callbackSecret, ...position, ttlMs: z.int().nullish() }),
    output: subscription,
  },
  unsubscribe: { input: ofSubscription, output: c.deleted },

  connect: {
    input: z.object({
      agent: c.knownId,
      consumer: c.knownId.default("default"),
      window: c.count(1, LIMITS.window).default(DEFAULT_WINDOW),
      session: z.string().max(64).optional().describe("Random, per listener: its older socket is closed at once"),
      untilEmpty: c.flag.optional().describe("Send `empty` when this socket holds no event and none is ready"),
    }),
    output: z.never(),
  },
  watch: { input: c.ofAgent, output: z.never() },
  pull: {
    input: ofConsumer.extend({
      max: z.int().min(1).max(LIMITS.window).default(DEFAULT_WINDOW),
      waitMs: z.int().min(0).max(LIMITS.pullWaitMs).default(0),
      ...defaultTimeout,
    }),
    output: z.object({ events: z.array(event), timeoutMs: z.int(), warning: c.warning }),
  },
  ack: { input: frame.extend(ack), output: settled },
  nack: { input: frame.extend(nack), output: settled },
  working: { input: frame.extend({ ...receipts, ...defaultTimeout }), output: settled },
  snooze: { input: frame.extend(snooze), output: settled.extend({ until: c.time, warning: c.warning }) },

  putWait: {
    input: ofWait.extend(waitSettings),
    output: wait.extend({
      created: z.boolean().describe("False if the wait was there already. The status is then 200"),
    }),
  },
  getWait: { input: ofWait.extend({ waitMs: c.count(0, LIMITS.pullWaitMs).default(0) }), output: wait },
  listWaits: { input: list.extend({ status: c.word(WAIT_STATUSES).optional() }), output: c.page(waitSummary) },
  deleteWait: { input: ofWait, output: c.deleted.extend({ status: z.enum(WAIT_STATUSES).describe("As it was") }) },
} satisfies Record<RouteName, { input: z.ZodObject; output: z.ZodType }>;

/** What a caller passes. */
export type Input<N extends RouteName> = z.input<(typeof OPERATIONS)[N]["input"]>;
/** The same, checked and with its defaults. */
export type Checked<N extends RouteName> = z.output<(typeof OPERATIONS)[N]["input"]>;
export type Output<N extends RouteName> = z.output<(typeof OPERATIONS)[N]["output"]>;
