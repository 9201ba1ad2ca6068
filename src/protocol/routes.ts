export type Scope = "admin" | "manage" | "consume" | "read" | "publish" | "portal";

/** The kinds of token that open less than `manage`. A `bound` one is a `consume` token for certain consumers. */
export type NarrowToken = "consume" | "bound" | "read" | "publish" | "portal";

/**
 * Who may call: anyone, any valid token, only the admin, the admin and the relay's own `publish` tokens, or the agent's
 * `manage` tokens and these narrow ones.
 */
export type Access = "public" | "token" | "admin" | "publisher" | readonly NarrowToken[];

export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  access: Access;
  summary: string;
  /** How it answers, where that is not 200 with JSON. */
  answer?: "created" | "bytes" | "text" | "socket";
}

function route(
  line: `${Route["method"]} /${string}`,
  access: Access,
  summary: string,
  answer?: Route["answer"],
): Route {
  const [method, path] = line.split(" ") as [Route["method"], string];
  return { method, path, access, summary, answer };
}

const A = "/v1/agents/{agent}";

// A `bound` or `portal` token that is let in reaches only its share of the agent. See mailbox/access/share.ts.
const MANAGE: Access = [];
const SETTINGS: Access = ["read"];
const HISTORY: Access = ["read", "consume", "bound", "portal"];
const RECEIVING: Access = ["consume", "bound"];
const CONSUMERS: Access = ["read", "bound", "portal"];
const REPLAYING: Access = ["bound", "portal"];
const ENDPOINTS: Access = ["portal"];

/** Every route but the senders'. The router, OpenAPI, the typed client and the access tests are made from this. */
export const ROUTES = {
  health: route("GET /health", "public", "Check that the relay is up"),
  openapi: route("GET /openapi.json", "public", "This API as OpenAPI 3.1"),
  me: route("GET /v1/me", "token", "The token's agent and scope"),
  listProviders: route("GET /v1/providers", "token", "List the providers"),

  getRelay: route("GET /v1/relay", "admin", "Show the relay's own settings, and how many agents need attention"),
  updateRelay: route("PATCH /v1/relay", "admin", "Change the relay's notices, defaults or operations agent"),
  testRelayNotice: route("POST /v1/relay/test-notice", "admin", "Send a notice to each of the relay's addresses now"),
  reportDowntime: route("POST /v1/relay/downtimes", "admin", "For `serve`: say that the machine was asleep"),
  getAllMetrics: route("GET /v1/metrics", "admin", "Prometheus metrics of every agent", "text"),
  exportRelay: route("GET /v1/relay/export", "admin", "For a backup: the relay's own tokens, as hashes"),
  importRelay: route("POST /v1/relay/import", "admin", "Store exported tokens, if the relay has never had any"),

  createRelayToken: route("POST /v1/tokens", "admin", "Create a token that publishes to any agent", "created"),
  listRelayTokens: route("GET /v1/tokens", "admin", "List the tokens that publish to any agent"),
  deleteRelayToken: route("DELETE /v1/tokens/{id}", "admin", "Revoke such a token, within 30 seconds"),

  publishEvents: route("POST /v1/events", ["publish"], "Publish up to 500 events, each with its own outcome"),
  createBroadcast: route(
    "POST /v1/broadcasts",
    "publisher",
    "Publish to every agent that has an endpoint for the event",
    "created",
  ),
  listBroadcasts: route("GET /v1/broadcasts", "publisher", "List broadcasts, newest first"),
  getBroadcast: route(
    "GET /v1/broadcasts/{id}",
    "publisher",
    "A broadcast's progress, and the agents it has not reached",
  ),

  createEventType: route(
    "POST /v1/event-types",
    "admin",
    "Add an event type to the catalogue, or replace it",
    "created",
  ),
  listEventTypes: route("GET /v1/event-types", "token", "List the catalogue of event types"),
  deleteEventType: route("DELETE /v1/event-types/{name}", "admin", "Take an event type out of the catalogue"),

  createAgent: route("POST /v1/agents", "admin", "Create an agent and its first token", "created"),
  listAgents: route("GET /v1/agents", "admin", "List agents"),
  getAgent: route(`GET ${A}`, SETTINGS, "Show an agent"),
  updateAgent: route(`PATCH ${A}`, MANAGE, "Change an agent's limits or notices"),
  deleteAgent: route(`DELETE ${A}`, MANAGE, "Delete an agent and all its data"),
  testNotice: route(`POST ${A}/test-notice`, MANAGE, "Send a notice to each of the agent's addresses now"),
  getStats: route(`GET ${A}/stats`, SETTINGS, "Counts of events over time"),
  listChanges: route(`GET ${A}/changes`, CONSUMERS, "Who changed, replayed or erased what, newest first"),
  getMetrics: route(`GET ${A}/metrics`, ["read", "consume", "bound"], "Prometheus metrics", "text"),
  exportAgent: route(`GET ${A}/export`, "admin", "One page of an agent's settings, secrets and deliveries"),
  importAgent: route(`POST ${A}/import`, "admin", "Store exported records; repeating them is harmless"),

  createToken: route(`POST ${A}/tokens`, MANAGE, "Create a token", "created"),
  listTokens: route(`GET ${A}/tokens`, SETTINGS, "List tokens"),
  deleteToken: route(`DELETE ${A}/tokens/{id}`, MANAGE, "Revoke a token, and end what it made"),
  getAuthorization: route("GET /v1/authorization", "token", "What an OAuth client is asking for"),
  createGrant: route(`POST ${A}/grants`, MANAGE, "Approve an OAuth client; it is then listed as a token", "created"),
  createPortalLink: route(`POST ${A}/portal`, MANAGE, "A signed-in link to the customer's portal", "created"),

  createWebhook: route(`POST ${A}/webhooks`, MANAGE, "Create a webhook", "created"),
  listWebhooks: route(`GET ${A}/webhooks`, SETTINGS, "List webhooks"),
  getWebhook: route(`GET ${A}/webhooks/{id}`, SETTINGS, "Show a webhook"),
  updateWebhook: route(`PATCH ${A}/webhooks/{id}`, MANAGE, "Change a webhook"),
  deleteWebhook: route(`DELETE ${A}/webhooks/{id}`, MANAGE, "Delete a webhook; its deliveries stay"),
  rotateWebhook: route(`POST ${A}/webhooks/{id}/rotate`, MANAGE, "Replace a webhook's secret, with an overlap"),
  endWebhookOverlap: route(`POST ${A}/webhooks/{id}/end-overlap`, MANAGE, "End a webhook's old secrets now"),
  listRejections: route(`GET ${A}/webhooks/{id}/rejections`, SETTINGS, "Recent refusals and their likely causes"),
  recoverWebhook: route(`POST ${A}/webhooks/{id}/recover`, MANAGE, "Accept the refused requests that now verify"),
  acceptConflict: route(
    `POST ${A}/webhooks/{id}/rejections/{rejection}/accept`,
    MANAGE,
    "Store a conflict as a new event",
  ),
  catchUp: route(`POST ${A}/webhooks/{id}/catch-up`, MANAGE, "Start catching up, with the webhook's stored token"),
  findMissing: route(
    `POST ${A}/webhooks/{id}/missing`,
    MANAGE,
    "Which of these events from the sender's log never came",
  ),
  reportCatchUp: route(`POST ${A}/webhooks/{id}/caught-up`, MANAGE, "Record a catch-up that the caller made itself"),
  dismissGaps: route(`POST ${A}/webhooks/{id}/dismiss-gaps`, MANAGE, "Stop showing that events may have been missed"),
  signSample: route(`POST ${A}/webhooks/{id}/sign`, MANAGE, "A signed test request, to send to the webhook's URL"),

  listDeliveries: route(`GET ${A}/deliveries`, HISTORY, "Search history, newest first"),
  trace: route(`GET ${A}/trace`, HISTORY, "What became of an event, by any of its ids"),
  getDelivery: route(`GET ${A}/deliveries/{id}`, HISTORY, "Show a delivery and its attempts"),
  getBody: route(`GET ${A}/deliveries/{id}/body`, HISTORY, "A delivery's exact bytes", "bytes"),
  signDelivery: route(`POST ${A}/deliveries/{id}/sign`, RECEIVING, "The provider's signature, made afresh"),
  replayDelivery: route(`POST ${A}/deliveries/{id}/replay`, REPLAYING, "Queue a delivery again"),
  backfill: route(`POST ${A}/replay`, REPLAYING, "Queue every matching delivery again"),
  listBackfills: route(`GET ${A}/replay`, CONSUMERS, "List backfills and their progress"),
  cancelBackfill: route(`DELETE ${A}/replay/{id}`, REPLAYING, "Cancel a backfill; what it has queued stays"),
  eraseDelivery: route(`DELETE ${A}/deliveries/{id}`, MANAGE, "Erase a delivery for good"),
  erase: route(`POST ${A}/erase`, MANAGE, "Erase every matching delivery and kept rejection for good"),
  publish: route(`POST ${A}/events`, ["publish"], "Publish an event of your own"),

  createConsumer: route(`POST ${A}/consumers`, ENDPOINTS, "Create a consumer or an endpoint", "created"),
  listConsumers: route(`GET ${A}/consumers`, CONSUMERS, "List consumers"),
  getConsumer: route(`GET ${A}/consumers/{id}`, CONSUMERS, "Show a consumer"),
  updateConsumer: route(`PATCH ${A}/consumers/{id}`, ENDPOINTS, "Change, disable or enable a consumer"),
  deleteConsumer: route(
    `DELETE ${A}/consumers/{id}`,
    ENDPOINTS,
    "Delete a consumer and its backlog; its history stays",
  ),
  rotateConsumer: route(`POST ${A}/consumers/{id}/rotate`, ENDPOINTS, "Replace an endpoint's secret, with an overlap"),
  endConsumerOverlap: route(`POST ${A}/consumers/{id}/end-overlap`, ENDPOINTS, "End an endpoint's old secrets now"),
  retryConsumer: route(`POST ${A}/consumers/{id}/retry`, ENDPOINTS, "Send a consumer's waiting retries now"),
  testConsumer: route(`POST ${A}/consumers/{id}/test`, ENDPOINTS, "Send an event type's example to this consumer only"),
  preview: route(`POST ${A}/preview`, SETTINGS, "Try a filter, a transform and a batch on the latest deliveries"),
  createEphemeralConsumer: route(
    `POST ${A}/ephemeral-consumers`,
    ["consume"],
    "Get your own copy of new events",
    "created",
  ),
  deleteEphemeralConsumer: route(`DELETE ${A}/ephemeral-consumers/{id}`, ["consume"], "Delete an ephemeral consumer"),

  pollEvents: route(
    `POST ${A}/subscriptions/poll`,
    ["read", "consume", "bound"],
    "MCP Events: read on from a cursor, taking nothing",
  ),
  subscribe: route(`POST ${A}/subscriptions`, ["consume"], "MCP Events: make or renew a webhook subscription"),
  unsubscribe: route(`POST ${A}/subscriptions/end`, ["consume"], "MCP Events: end a webhook subscription"),

  connect: route(`GET ${A}/connect`, RECEIVING, "Receive events over a WebSocket", "socket"),
  watch: route(`GET ${A}/watch`, HISTORY, "See deliveries over a WebSocket, consuming none", "socket"),
  pull: route(`POST ${A}/consumers/{consumer}/pull`, RECEIVING, "Take events, waiting for some if asked"),
  ack: route(`POST ${A}/consumers/{consumer}/ack`, RECEIVING, "Mark events as done"),
  nack: route(`POST ${A}/consumers/{consumer}/nack`, RECEIVING, "Have events tried again later, or fail them"),
  working: route(`POST ${A}/consumers/{consumer}/working`, RECEIVING, "Start the deadline of events again"),
  snooze: route(`POST ${A}/consumers/{consumer}/snooze`, RECEIVING, "Put events off until a time, at no cost to them"),

  putWait: route(
    `PUT ${A}/waits/{id}`,
    RECEIVING,
    "Start waiting for one event; the same call gives the same wait",
    "created",
  ),
  getWait: route(`GET ${A}/waits/{id}`, RECEIVING, "Show a wait and its event, waiting for it to end if asked"),
  listWaits: route(`GET ${A}/waits`, ["read", "consume", "bound"], "List waits, newest first"),
  deleteWait: route(`DELETE ${A}/waits/{id}`, RECEIVING, "Cancel a wait, or forget a finished one"),
} satisfies Record<string, Route>;

export type RouteName = keyof typeof ROUTES;

/** The names in a route's path. The rest of a call's input is its query (GET, DELETE) or its JSON body. */
export function pathParameters(route: Route): string[] {
  return Array.from(route.path.matchAll(/\{(\w+)\}/g), ([, name]) => name as string);
}

export function hasBody(route: Route): boolean {
  return route.method !== "GET" && route.method !== "DELETE";
}
