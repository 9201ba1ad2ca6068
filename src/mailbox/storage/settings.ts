// The records of the agent, its tokens and its webhooks. They are stored as JSON, so removing or renaming a field needs a migration.
import type { TokenRecord } from "../../contract/mailbox";
import type { WebhookRecord } from "../../contract/webhook";
import { notFound } from "../../protocol/errors";
import type { Limits, Notify } from "../../protocol/schemas/agents";
import type { Database } from "./database";
import { Records } from "./records";

export interface AgentRecord {
  id: string;
  /** Tells this agent from an earlier one of the same name. */
  uid: string;
  createdAt: number;
  limits: Limits;
  notify: Notify;
}

export class AgentSettings {
  private readonly records: Records<AgentRecord>;

  constructor(db: Database) {
    this.records = new Records(db, "agent", () => "");
  }

  get(): AgentRecord {
    return this.records.get("") as AgentRecord;
  }

  put(agent: AgentRecord): void {
    this.records.put(agent);
  }
}

export class Tokens extends Records<TokenRecord> {
  constructor(db: Database) {
    super(db, "token", ({ id }) => id);
  }
}

export class Webhooks extends Records<WebhookRecord> {
  constructor(db: Database) {
    super(db, "webhook", ({ id }) => id);
  }

  /** Throws a 404 if there is none. */
  require(id: string): WebhookRecord {
    const found = this.get(id);
    if (!found) throw notFound("webhook", id);
    return found;
  }
}
