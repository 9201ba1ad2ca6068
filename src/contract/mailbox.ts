// All that the Worker and a mailbox know of each other. During a deploy the two may run different versions,
// so a name in this file is never changed or removed, and a new field is optional.

import type { RouteName } from "../protocol/routes";
import type { EndpointDefaults } from "../protocol/schemas/consumers";
import type { Reply } from "../protocol/schemas/replies";
import type { StoredToken } from "../protocol/schemas/tokens";
import type { Claims, Diagnosis, Inbound } from "../providers/types";
import type { Approval, Approved, Exchange, Presented } from "./grant";
import type { RefusalRank } from "./rejection";
import type { AgentReport, ReportInterval } from "./report";
import type { Result } from "./result";
import type { WebhookRecord } from "./webhook";

export interface MailboxApi {
  /**
   * The one call on a sender's path. It answers only once the event is on disk, and is harmless to repeat.
   * It takes an `Arrival` and returns an `Outcome`, both as JSON, which RPC carries faster than objects.
   */
  accept(arrival: string, body: Uint8Array | ReadableStream<Uint8Array>): Promise<string>;
  /** Like `accept`, for a published event with `deliverAt`. A mailbox that would not hold it back has no such call. */
  acceptScheduled(agent: string, arrival: Arrival, body: Uint8Array, deliverAt: string): Promise<Result<Scheduled>>;
  /** Like `accept`, for one or more published events as `packEvents` gives them. It returns a list of outcomes. */
  acceptInOrder(
    agent: string,
    arrivals: string,
    bodies: Uint8Array | ReadableStream<Uint8Array>,
  ): Promise<Result<string>>;
  /** Like `accept`, for a broadcast's event. */
  acceptIfWanted(arrival: Arrival, body: Uint8Array): Promise<Result<Offered>>;
  /** The id of the wait whose URL takes a request with this dedupe key. Returns null if there is no such agent. */
  waitAt(key: string): { id?: string } | null;
  /** Waits for the handler's answer to a delivery whose outcome had `awaitsReply`. Returns null if none comes in time. */
  replyTo(delivery: string): Promise<Reply | null>;
  /** The agent's webhooks without their `catchUp`, or null if there is no such agent. */
  webhooks(): Promise<Result<readonly WebhookRecord[] | null>>;
  /** Records a request that did not verify. */
  refuse(rejection: Rejection): void;
  /** Counts the rejections that the Worker did not pass on. `webhook` is a uid. */
  noteDropped(webhook: string, dropped: DroppedCounts): void;
  /** Tells the mailbox of a fault that the Worker met on this route, so that its owner sees it. */
  noteFault(route: string, message: string): void;
  /** A connected sender's probe has verified. */
  noteReached(webhook: string): void;
  /** Counts the repeats that the Worker answered from KV. */
  noteRepeats(repeats: [key: string, count: number][]): void;
  /** Stores the secret that a handshake brought. Returns false if the webhook has changed since `revision`. */
  takeSecret(webhook: string, revision: string, secret: string): boolean;
  /** Looks a token up by its hash. Returns null if there is no such agent. */
  authenticate(hash: string): Promise<Result<{ token?: TokenRecord } | null>>;
  /** Stores an OAuth grant. `token` is the id of the approver's token, unless that is the admin's. */
  approve(agent: string, approval: Approval, token?: string): Promise<Result<Approved>>;
  /** Returns null if there is no such agent. */
  exchange(presented: Presented): Exchange | null;
  exists(): boolean;
  /** How the agent is doing now, or null if there is no such agent. From then on it reports changes by itself. */
  report(everyMs: ReportInterval, operationsAgent?: string | null): AgentReport | null;
  /**
   * Runs a management call whose input has been checked. `origin` is where senders reach the relay.
   * `token` is the id of the caller's token, unless that is the admin's.
   */
  run(
    agent: string,
    name: MailboxOperation | "deleteAgent",
    input: object,
    origin: string,
    token?: string,
  ): Promise<Result<unknown>>;
}

/** The routes that the Worker or the directory answers with no operation of the mailbox. */
type WorkerRoute =
  | "health"
  | "openapi"
  | "me"
  | "listProviders"
  | "getRelay"
  | "updateRelay"
  | "testRelayNotice"
  | "reportDowntime"
  | "getAllMetrics"
  | "exportRelay"
  | "importRelay"
  | "createRelayToken"
  | "listRelayTokens"
  | "deleteRelayToken"
  | "publishEvents"
  | "createBroadcast"
  | "listBroadcasts"
  | "getBroadcast"
  | "createEventType"
  | "listEventTypes"
  | "deleteEventType"
  | "getAuthorization"
  | "createGrant"
  | "listAgents"
  | "deleteAgent"
  | "getBody"
  | "publish"
  | "connect"
  | "watch";

/** A new route is a mailbox's operation unless it is named above, and does not compile until it has one. */
export type MailboxOperation = Exclude<RouteName, WorkerRoute>;

/** A verified request, less its body. */
export interface Envelope {
  /** Equal for requests that are the same event. */
  key: string;
  webhook: string;
  provider: string;
  eventType: string | null;
  /** Where a sender's request holds several events: the types of those after the first, as JSON. */
  otherTypes?: string | null;
  externalId: string | null;
  size: number;
  method: string;
  path: string;
  query: string;
  via: string;
  /** As JSON. */
  headers: string;
}

export interface Arrival extends Envelope {
  /** The revision of the webhook that the request was verified under. */
  revision: string;
  /** Ends the delivery's id, so that the mailbox can tell a repeated call from a sender's repeat. */
  nonce: string;
  /** The key that earlier releases gave this event, if it was another. Other events may have had it too. */
  formerKey?: string;
  /** The key is made of more than `externalId`, so that identifier alone does not find the event. */
  isScoped?: boolean;
  /** The sender changes the body between retries, so only another type under the same key is a conflict. */
  retriesDiffer?: boolean;
  /** The Worker would write the identifier to KV, if the day's budget allows. */
  wantsKv?: boolean;
  isTest?: boolean;
  /** The sender would wait for the handler's answer. */
  wantsReply?: boolean;
  /** A test event goes to the consumer with this id, whatever its filter, and to no other. */
  onlyFor?: string;
  /** A model's test event. This is the model's consumer. */
  forModelOn?: string;
  /** A published event is held until then. */
  deliverAt?: number;
}

/** An event that the relay made itself. The Worker adds one to the input of `testConsumer`. */
export interface OwnEvent {
  arrival: Arrival;
  body: Uint8Array;
}

/** The Worker adds the relay's defaults to the input of `createConsumer`, for an endpoint of published events. */
export interface WithDefaults {
  defaults?: EndpointDefaults;
}

/** A duplicate of a removed delivery has the id "". */
export type Stored = {
  outcome: "stored" | "duplicate";
  id: string;
  writeToKv?: true;
  awaitsReply?: true;
  isConflict?: true;
};

/** `stale` means that the webhook has changed: verify again. */
export type Outcome =
  | Stored
  | { outcome: "stale" }
  /** With `isTokensRoom`, it is only the room of the narrow token whose wait was called that is full. */
  | { outcome: "full"; isTokensRoom?: true };

/** `unwanted` means that the agent has no endpoint for the event, or is gone. */
export type Offered = Outcome | { outcome: "unwanted" };

/** `deliverAt` is that of the stored event, which for a duplicate is the first. */
export type Scheduled = { outcome: Outcome; deliverAt?: number };

/** `path` is what follows the webhook's id in the URL. */
export type RejectedRequest = Inbound & { path: string };

/** A request that did not verify. */
export interface Rejection extends Diagnosis, Partial<Claims> {
  /** The webhook's uid. */
  webhook: string;
  size: number;
  /** Null if it is too large to keep. It holds credentials, which verifying needs, so it never leaves the mailbox. */
  request: RejectedRequest | null;
  /** How many rejections this one stands for. */
  count: number;
  rank?: RefusalRank;
}

export interface DroppedCounts {
  signed: number;
  unsigned: number;
}

export type TokenRecord = StoredToken;

export interface SocketRequest {
  /** An `agent` gets events, a `watcher` sees deliveries, and a `poller` is a long poll, closed when it has an answer. */
  role: "agent" | "watcher" | "poller";
  consumer: string | null;
  /** The id of the wait that a poller with no consumer is for. */
  wait?: string;
  window: number;
  /** The token's id, or null for the admin token. */
  token: string | null;
  session?: string;
  untilEmpty?: boolean;
  binary?: true;
  /** The listener inflates bodies itself. */
  deflate?: true;
  /** Each event comes with its sender's signature, made afresh for this URL. */
  signFor?: string;
}

/** What RPC cannot carry well goes by `fetch`: a socket, or the body of the delivery with this id. */
export type InternalRequest = { agent: string } & (
  | { body: string; consumer?: string; asSent?: boolean; token?: string }
  | { socket: SocketRequest; subprotocol: boolean }
);

export const INTERNAL_REQUEST_HEADER = "x-errand";
