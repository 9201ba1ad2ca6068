// What the Worker and the mailboxes may ask of the directory.

import type { Checked, Output } from "../protocol/operations";
import type { Page, Paging } from "../protocol/paging";
import type { EndpointDefaults } from "../protocol/schemas/consumers";
import type { Broadcast, StoredRelayToken } from "../protocol/schemas/publishing";
import type { Relay } from "../protocol/schemas/relay";
import type { RelayMetrics } from "./metrics";
import type { AgentReport, ReportInterval } from "./report";
import type { Result } from "./result";

/** The calls that make or delete an agent. */
export type Lifecycle = "createAgent" | "importAgent" | "deleteAgent";

/** `q` is text in the agent's id, name or metadata, in lower case. */
export type AgentQuery = Paging & { q?: string };

export interface StoredEventType {
  name: string;
  description: string | null;
  /** As JSON, so that a number keeps its spelling. */
  example: string;
  /** As JSON too. */
  schema: string | null;
}

export interface EventSchemas {
  version: string;
  /** Pairs of a type's name in lower case, and its `schema`. */
  json: string;
}

export interface ListedAgent {
  id: string;
  name?: string;
  createdAt: number;
}

export interface BroadcastDraft {
  id: string;
  type: string;
  /** The data, as it was written. */
  json: string;
  origin: string;
  via?: string;
  /** Tells a repeated call of the Worker from a publisher's repeat. */
  nonce: string;
}

export interface DirectoryApi {
  has(id: string): boolean;
  list(query: AgentQuery): Page<ListedAgent>;
  /** Runs a call that may make or delete an agent, and keeps the list of names true. */
  change(id: string, name: Lifecycle, input: object, origin: string): Promise<Result<unknown>>;
  /** Asks the agent for its report, so that a search finds its new name and metadata. */
  refresh(id: string): Promise<void>;

  /** Takes a mailbox's report of itself. */
  receive(report: AgentReport): Promise<ReportInterval>;
  countWorkerRequests(count: number): void;
  unhealthy(query: AgentQuery): Promise<Output<"listAgents">>;
  /** Has the mailboxes report their figures from now on. */
  beginScrape(): Promise<RelayMetrics>;
  /** A page of `AgentMetrics`, as JSON, which RPC carries faster than objects. Start at 0. */
  metricsAfter(position: number): { json: string; next: number | null };

  settings(): Promise<Relay>;
  update(change: Checked<"updateRelay">): Promise<Result<Relay>>;
  endpointDefaults(): EndpointDefaults;
  testNotice(): Promise<Result<Output<"testRelayNotice">>>;

  relayTokens(): StoredRelayToken[];
  addRelayToken(token: StoredRelayToken): Promise<Result<StoredRelayToken>>;
  /** Returns false if there was none. */
  deleteRelayToken(id: string): boolean;
  noteRelayTokenUse(id: string): void;
  /** Returns false if the relay keeps its own. */
  restoreRelayTokens(tokens: StoredRelayToken[]): boolean;
  export(): Output<"exportRelay">;

  addBroadcast(draft: BroadcastDraft): Promise<Result<Output<"createBroadcast">>>;
  broadcast(id: string, paging: Paging): Output<"getBroadcast"> | null;
  broadcasts(paging: Paging): Page<Broadcast>;

  putEventType(type: StoredEventType, dryRun?: boolean): Promise<Result<void>>;
  /** Null if they are still at that version. */
  eventSchemas(knownVersion: string | undefined): EventSchemas | null;
  eventType(name: string): StoredEventType | undefined;
  eventTypes(paging: Paging): Page<StoredEventType>;
  /** Returns false if there was none. */
  deleteEventType(name: string): boolean;
}
