// The records of the agent, its tokens and its webhooks. They are stored as JSON, so removing or renaming a field needs a migration.

import type { TokenRecord } from "../../contract/mailbox";
import { notifySecrets, webhookSecrets } from "../../contract/secret-fields";
import type { Vault } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { notFound } from "../../protocol/errors";
import { LIMITS, PUBLISHED } from "../../protocol/limits";
import type { Agent, Limits, Notify } from "../../protocol/schemas/agents";
import { NEVER } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { Records } from "./records";

export interface AgentRecord {
  /** In lower case. */
  id: string;
  /** The id as it was typed, if that had capitals. */
  spelling?: string;
  name?: string;
  metadata?: Agent["metadata"];
  /** Tells this agent from an earlier one of the same name. */
  uid: string;
  createdAt: number;
  limits: Limits;
  notify: Notify;
}

export class AgentSettings {
  private readonly records: Records<AgentRecord>;

  constructor(db: Database, vault: Vault) {
    this.records = new Records<AgentRecord>(db, "agent", () => "", { vault, fields: notifySecrets });
  }

  get edits(): number {
    return this.records.edits;
  }

  get replaced(): Records<AgentRecord>["replaced"] {
    return this.records.replaced;
  }

  get(): AgentRecord {
    return this.records.get("") as AgentRecord;
  }

  put(agent: AgentRecord): void {
    this.records.put(agent);
  }
}

const EXPIRED_KEPT = 20;

export class Tokens extends Records<TokenRecord> {
  /** They open nothing. They are kept so that an owner can see why a program has stopped. */
  readonly expired: Records<TokenRecord>;
  private readonly firstExpiry: Counter<number | undefined>;

  constructor(db: Database, counters: Counters) {
    super(db, "token", ({ id }) => id);
    this.expired = new Records(db, "expiredToken", ({ id }) => id);
    this.firstExpiry = counters.claim<number | undefined>("tokenExpiry", undefined);
  }

  /** When the next token expires. It reads no row. */
  get nextExpiry(): number {
    return this.firstExpiry.get() ?? NEVER;
  }

  override put(token: TokenRecord): TokenRecord {
    super.put(token);
    this.findNextExpiry();
    return token;
  }

  override delete(token: TokenRecord): void {
    super.delete(token);
    this.findNextExpiry();
  }

  /** Whether `noteUse` would write. */
  isUseUnrecorded(id: string, now: number): boolean {
    const token = this.get(id);
    return token !== undefined && Math.abs(now - (token.lastUsedAt ?? 0)) >= LIMITS.tokenUseExactToMs;
  }

  noteUse(id: string, now: number): void {
    if (this.isUseUnrecorded(id, now)) this.put({ ...(this.get(id) as TokenRecord), lastUsedAt: now });
  }

  keepExpired(token: TokenRecord): void {
    this.expired.put({ ...token, hash: "" });
    const newestFirst = this.expired.all().toSorted((a, b) => (b.expiresAt ?? 0) - (a.expiresAt ?? 0));
    for (const old of newestFirst.slice(EXPIRED_KEPT)) this.expired.delete(old);
  }

  private findNextExpiry(): void {
    const first = Math.min(NEVER, ...this.all().map(({ expiresAt = NEVER }) => expiresAt));
    this.firstExpiry.set(first === NEVER ? undefined : first);
  }
}

/** An expired token's record may outlast it for a moment, until the alarm removes it. */
export function isLive(token: TokenRecord | undefined, now: number): token is TokenRecord {
  return token !== undefined && (token.expiresAt ?? NEVER) > now;
}

/** Where events come from: a webhook, or publishing. */
export type Source = Pick<WebhookRecord, "id" | "uid" | "revision">;

export const PUBLISHING: Source = { id: PUBLISHED, uid: PUBLISHED, revision: "" };

export class Webhooks extends Records<WebhookRecord> {
  constructor(db: Database, vault: Vault) {
    super(db, "webhook", ({ id }) => id, { vault, fields: webhookSecrets });
  }

  /** Throws a 404 if there is none. */
  require(id: string): WebhookRecord {
    const found = this.get(id);
    if (!found) throw notFound("webhook", id);
    return found;
  }

  byUid(uid: string): WebhookRecord | undefined {
    return this.all().find((webhook) => webhook.uid === uid);
  }

  /** Like `require`, where publishing counts as a webhook: it has conflicts too. */
  requireSource(id: string): Source {
    return id === PUBLISHED ? PUBLISHING : this.require(id);
  }
}
