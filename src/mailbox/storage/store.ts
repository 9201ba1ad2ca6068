import type { Env } from "../../contract/env";
import { notFound } from "../../protocol/errors";
import { logFault } from "../../runtime/log";
import {
  type AgentRecord,
  type BackfillRecord,
  type ConsumerRecord,
  type NoticeRecord,
  Records,
  type TokenRecord,
  type WebhookRecord,
} from "./records";
import { newProgress, newTally, type Progress, type Tally } from "./tally";

export type SqlValue = string | number | Uint8Array | ArrayBuffer | null;

/** Binds a list to one parameter, as JSON: a statement may have only 100 parameters. */
export const LIST: string = "(SELECT value FROM json_each(?))";

/** One agent's data. Everything that reads or changes it runs inside `transact`. */
export class Store {
  readonly agents: Records<AgentRecord>;
  readonly tokens: Records<TokenRecord>;
  readonly webhooks: Records<WebhookRecord>;
  readonly consumers: Records<ConsumerRecord>;
  readonly backfills: Records<BackfillRecord>;
  readonly notices: Records<NoticeRecord>;
  tally: Tally = newTally();
  /** The time of this transaction. */
  now: number = 0;
  /** The seqs of the deliveries that this transaction stored, and of those whose status it changed. */
  news: { arrived: number[]; changed: Set<number> } = { arrived: [], changed: new Set() };

  private savedTally: string | null = null;
  private effects: (() => void)[] = [];

  constructor(
    private readonly storage: DurableObjectStorage,
    readonly env: Env,
  ) {
    this.agents = new Records(storage.sql, "agent", () => "");
    this.tokens = new Records(storage.sql, "token", (token) => token.id);
    this.webhooks = new Records(storage.sql, "webhook", (webhook) => webhook.id);
    this.consumers = new Records(storage.sql, "consumer", (consumer) => consumer.key);
    this.backfills = new Records(storage.sql, "backfill", (backfill) => backfill.id);
    this.notices = new Records(storage.sql, "notice", (notice) => `${notice.kind} ${notice.subject}`);
  }

  /** All of `work` is stored, or none of it, in memory as on disk. */
  transact<T>(work: () => T): T {
    this.now = Date.now();
    this.news = { arrived: [], changed: new Set() };
    const effects: (() => void)[] = [];
    this.effects = effects;
    let result: T;
    try {
      result = this.storage.transactionSync(() => {
        if (this.savedTally === null) this.loadTally();
        const value = work();
        this.saveTally();
        return value;
      });
    } catch (error) {
      this.savedTally = null;
      for (const records of [this.agents, this.tokens, this.webhooks, this.consumers, this.backfills, this.notices]) {
        records.forget();
      }
      throw error;
    }
    for (const effect of effects) {
      try {
        effect();
      } catch (fault) {
        logFault(this.env, "after a commit", fault);
      }
    }
    return result;
  }

  /** Runs unless the transaction rolls back. The runtime holds what it sends until the commit is on disk. */
  afterCommit(effect: () => void): void {
    this.effects.push(effect);
  }

  all<T>(query: string, ...values: SqlValue[]): T[] {
    return this.storage.sql.exec(query, ...values).toArray() as T[];
  }

  one<T>(query: string, ...values: SqlValue[]): T | undefined {
    return this.all<T>(query, ...values)[0];
  }

  run(query: string, ...values: SqlValue[]): void {
    this.storage.sql.exec(query, ...values);
  }

  get databaseSize(): number {
    return this.storage.sql.databaseSize;
  }

  get agent(): AgentRecord {
    return this.agents.get("") as AgentRecord;
  }

  liveConsumers(): ConsumerRecord[] {
    return this.consumers.all().filter((consumer) => !consumer.deleted);
  }

  consumer(id: string): ConsumerRecord {
    const found = this.liveConsumers().find((consumer) => consumer.id === id);
    if (!found) throw notFound("consumer", id);
    return found;
  }

  webhook(id: string): WebhookRecord {
    const found = this.webhooks.get(id);
    if (!found) throw notFound("webhook", id);
    return found;
  }

  progress({ key }: ConsumerRecord): Progress {
    this.tally.consumers[key] ??= newProgress();
    return this.tally.consumers[key];
  }

  private loadTally(): void {
    const row = this.one<{ json: string }>("SELECT json FROM records WHERE kind = 'tally' AND id = ''");
    this.savedTally = row?.json ?? JSON.stringify(newTally());
    this.tally = JSON.parse(this.savedTally) as Tally;
  }

  private saveTally(): void {
    const json = JSON.stringify(this.tally);
    if (json === this.savedTally) return;
    this.run("INSERT OR REPLACE INTO records VALUES ('tally', '', ?)", json);
    this.savedTally = json;
  }
}
