// Which fields a narrow token may set and see, on each route that it opens. A field that is not named here is closed to
// it: setting one gets 403, and an answer leaves it out. So a new field is the owner's alone until someone adds it here.
import type { NarrowToken, RouteName } from "./routes";

/** True opens a whole value. An object opens only those of its fields, in the value or in each item of a list. */
export interface OpenFields {
  readonly [name: string]: true | OpenFields;
}

export interface OpenRoute {
  sets: OpenFields;
  sees: OpenFields;
}

function fields(names: string, nested: OpenFields = {}): OpenFields {
  return { ...Object.fromEntries((names.match(/\w+/g) ?? []).map((name) => [name, true])), ...nested };
}

function page(item: OpenFields, more: string = ""): OpenFields {
  return fields(`next ${more}`, { data: item });
}

const PAGING = fields("limit cursor");
const FILTER = fields("webhooks eventTypes match except where");
const BATCH = fields("key maxEvents quietMs maxWaitMs keep cron timeZone");
const SEARCH = fields("webhook consumer status eventType since until q");
const COUNTS = fields("accepted duplicate rejected delivered failed");
const USAGE = fields("rowsRead rowsWritten requests awakeSeconds");
const OVERLAPS = fields("previousSecretUntil", { previousSecrets: fields("until") });
const EVENT_ARGUMENTS = fields("transform", { ...FILTER, batch: BATCH });

const AGENT = fields(
  "id name metadata createdAt online pending failed bytes oldestPendingAt warning secrets noticeError",
  {
    failing: fields("consumers webhooks"),
    fault: fields("at message"),
    limits: fields("maxPending maxBytes retentionDays"),
    notify: fields("email url backlogAfterSeconds"),
  },
);

const WEBHOOK = fields(
  `id url provider enabled dedupe toleranceSeconds methods cors reply scheme awaitingSecret lastVerifiedAt lastRejectedAt
   signsTimestamp unidentified conflicts createdAt warning catchesUp catchingUp hasMoved`,
  {
    ...OVERLAPS,
    health: fields("status lastError"),
    source: fields("target hookId apiUrl origin unfinished"),
    lastCatchUp: fields("at listed missing requested lost awaited error"),
    gaps: fields("from to cause reach"),
  },
);

/** A customer sees how its endpoint is doing, and not how the operator picks or shapes its events. */
const CUSTOMERS_ENDPOINT = fields(
  `id kind state enabled autoDisabledReason verificationError pending retrying snoozed failed missed retriesHeld ephemeral
   subscribedUntil sockets policy effectivePolicy maxAgeSeconds bestEffort expiresAfterIdleSeconds url signing verify
   maxConcurrency ratePerSecond forwardedHeaders notifyEmail portal createdAt warning headerPrefix renamedHeaders
   userAgent envelope idFrom attemptFormat`,
  {
    ...OVERLAPS,
    filter: fields("webhooks eventTypes"),
    health: fields("status failingSince lastError lastStatusCode lastSuccessAt"),
  },
);
const CONSUMER = fields("order transform headerNames standby byModel", {
  ...CUSTOMERS_ENDPOINT,
  filter: FILTER,
  batch: BATCH,
});
const CUSTOMERS_SETTINGS = fields("url notifyEmail secret enabled dryRun", { filter: fields("eventTypes") });

const CONSUMER_STATUS = fields("consumer deleted formerUrl status retrying snoozed");
const DELIVERY_SUMMARY = fields(
  "id webhook provider eventType externalId receivedAt size status retrying snoozed test",
  {
    consumers: CONSUMER_STATUS,
  },
);
const DELIVERY = fields("method path query headers repeats conflicts lastRepeatAt deliverAt", {
  ...DELIVERY_SUMMARY,
  consumers: fields("nextAttemptAt", CONSUMER_STATUS),
  attempts: fields("id consumer deleted number replay at outcome statusCode latencyMs response error"),
});
const REJECTION = fields("id at reason hint size externalId eventType excerpt recoverable");
const ACCOUNT = fields("consumer deleted status byPresentSettings", {
  skipped: fields("reason part condition found"),
  next: fields("waitsFor at"),
  batch: fields("id key ids"),
  sent: fields("size excerpt"),
});
const BACKFILL = fields("id matched queued missed paused cancelled createdAt finishedAt");
const RECEIVED = fields("received deliveryId duplicate externalDeliveryId warning");
const BROADCAST = fields("id type status createdAt finishedAt remaining stored skipped retrying failed warning");
const TRIED = fields("id webhook eventType receivedAt");
const SETTLED = fields("receipts");
const WAIT = fields("id status createdAt expiresAt endedAt since notify context hasUrl deliveryId warning", {
  filter: FILTER,
});

/** The names in a route's path are always open. `portal` is what a customer gets in place of the rest. */
const OPEN_FIELDS: { [N in RouteName]?: Partial<OpenRoute> & { portal?: Partial<OpenRoute> } } = {
  me: { sees: fields("agent scope consumers expiresAt operator canEmail") },
  listProviders: { sees: page(fields("id name secretHelp secretFrom canSign sampleTypes source evidence")) },
  listEventTypes: { sets: PAGING, sees: page(fields("name description example schema")) },
  getAuthorization: {
    sets: fields("request"),
    sees: fields("clientName clientHost redirectUri isLoopback unconfirmed scope denyUrl"),
  },

  getAgent: { sees: AGENT },
  getStats: {
    sets: fields("since"),
    sees: fields("bucketSeconds", {
      totals: COUNTS,
      buckets: fields("at", COUNTS),
      usage: fields("day", { ...USAGE, free: USAGE }),
    }),
  },
  listChanges: {
    sets: fields("kind id", PAGING),
    sees: page(fields("at action before after", { actor: fields("id name"), subject: fields("kind id") })),
  },
  listTokens: {
    sets: fields("expired", PAGING),
    sees: page(fields("id scope name consumers createdAt expiresAt lastUsedAt redirectUri madeBy isLink")),
  },
  listWebhooks: { sets: PAGING, sees: page(WEBHOOK) },
  getWebhook: { sees: WEBHOOK },
  listRejections: {
    sets: PAGING,
    sees: page(REJECTION, "dropped droppedUnsigned warning"),
  },

  listDeliveries: { sets: { ...PAGING, ...SEARCH }, sees: page(DELIVERY_SUMMARY) },
  getDelivery: { sees: DELIVERY },
  trace: {
    sets: fields("id cursor"),
    sees: fields("removed next warning", {
      deliveries: { ...DELIVERY, refused: fields("rejection refusedAt reason"), accounts: ACCOUNT },
      rejections: fields("webhook", REJECTION),
      since: fields("deliveries rejections"),
    }),
  },
  getBody: { sets: fields("consumer asSent") },
  signDelivery: { sets: fields("consumer url"), sees: fields("headers warning") },
  replayDelivery: { sets: fields("consumer"), sees: fields("id consumers warning") },
  backfill: { sets: fields("dryRun", SEARCH), sees: fields("matched id warning") },
  listBackfills: { sets: fields("finished"), sees: page(BACKFILL) },
  cancelBackfill: { sees: BACKFILL },
  publish: { sets: fields("type data id deliverAt"), sees: fields("deliverAt", RECEIVED) },
  publishEvents: {
    sets: fields("events"),
    sees: fields("warning", {
      results: fields("received deliveryId duplicate externalDeliveryId", { error: fields("status code message") }),
    }),
  },
  createBroadcast: { sets: fields("type data id"), sees: fields("created", BROADCAST) },
  listBroadcasts: { sets: PAGING, sees: page(BROADCAST) },
  getBroadcast: {
    sets: PAGING,
    sees: fields("next", { ...BROADCAST, unreached: fields("agent status error nextTryAt") }),
  },

  listConsumers: { sets: PAGING, sees: page(CONSUMER), portal: { sees: page(CUSTOMERS_ENDPOINT) } },
  getConsumer: { sees: CONSUMER, portal: { sees: CUSTOMERS_ENDPOINT } },
  createConsumer: {
    portal: { sets: fields("id kind", CUSTOMERS_SETTINGS), sees: fields("secret", CUSTOMERS_ENDPOINT) },
  },
  updateConsumer: { portal: { sets: CUSTOMERS_SETTINGS, sees: fields("changed", CUSTOMERS_ENDPOINT) } },
  deleteConsumer: { portal: { sees: fields("id deleted") } },
  rotateConsumer: { portal: { sets: fields("secret overlapSeconds"), sees: fields("secret", CUSTOMERS_ENDPOINT) } },
  endConsumerOverlap: { portal: { sees: CUSTOMERS_ENDPOINT } },
  retryConsumer: { portal: { sees: CUSTOMERS_ENDPOINT } },
  testConsumer: { portal: { sets: fields("eventType"), sees: RECEIVED } },
  preview: {
    sets: fields("transform limit", { filter: FILTER, batch: BATCH }),
    sees: fields("examined matched warning", {
      errors: fields("error", TRIED),
      groups: fields("key ids"),
      samples: fields("size original resultSize result", TRIED),
    }),
  },
  createEphemeralConsumer: { sets: fields("expiresAfterIdleSeconds label copyOf", { filter: FILTER }), sees: CONSUMER },
  deleteEphemeralConsumer: { sees: fields("id deleted missed") },

  pollEvents: {
    sets: fields("cursor maxAgeMs maxEvents", { arguments: EVENT_ARGUMENTS }),
    sees: fields("events cursor truncated hasMore"),
  },
  subscribe: {
    sets: fields("url secret cursor maxAgeMs ttlMs", { arguments: EVENT_ARGUMENTS }),
    sees: fields("id refreshBefore cursor truncated", {
      deliveryStatus: fields("active lastDeliveryAt lastError failedSince"),
    }),
  },
  unsubscribe: { sets: fields("url", { arguments: EVENT_ARGUMENTS }), sees: fields("id deleted") },

  connect: { sets: fields("consumer window session untilEmpty") },
  pull: { sets: fields("max waitMs defaultTimeoutMs"), sees: fields("events timeoutMs warning") },
  ack: { sets: fields("type receipts reply"), sees: SETTLED },
  nack: { sets: fields("type receipts error delayMs final statusCode response"), sees: SETTLED },
  working: { sets: fields("type receipts defaultTimeoutMs"), sees: SETTLED },
  snooze: { sets: fields("type receipts until"), sees: fields("until warning", SETTLED) },

  putWait: {
    sets: fields("since timeoutSeconds url notify context retriedAfterMs", { filter: FILTER }),
    sees: fields("url event created earlier", WAIT),
  },
  getWait: { sets: fields("waitMs"), sees: fields("url event earlier", WAIT) },
  listWaits: { sets: fields("status", PAGING), sees: page(WAIT) },
  deleteWait: { sees: fields("id deleted status") },
};

export function openTo(kind: NarrowToken, name: RouteName): OpenRoute {
  const { portal, ...open } = OPEN_FIELDS[name] ?? {};
  return { sets: {}, sees: {}, ...open, ...(kind === "portal" && portal) };
}

/** The path of the first field of `value` that is not open. */
export function closedField(value: unknown, open: OpenFields): string | undefined {
  for (const [name, inner] of Object.entries(typeof value === "object" ? (value ?? {}) : {})) {
    const rule = Object.hasOwn(open, name) && open[name];
    if (inner === undefined || rule === true) continue;
    if (!rule) return name;
    const path = closedField(inner, rule);
    if (path) return `${name}.${path}`;
  }
  return undefined;
}

/** A copy of `value` with only its open fields. */
export function onlyOpen(value: unknown, open: true | OpenFields): unknown {
  if (open === true || typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => onlyOpen(item, open));
  const entries = Object.entries(value).filter(([name]) => Object.hasOwn(open, name));
  return Object.fromEntries(entries.map(([name, inner]) => [name, onlyOpen(inner, open[name] as true | OpenFields)]));
}
