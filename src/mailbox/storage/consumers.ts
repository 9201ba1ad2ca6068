// The records of consumers. They are stored as JSON, so removing or renaming a field needs a migration.
import { endpointSecrets } from "../../contract/secret-fields";
import { isSealed, type Vault } from "../../contract/vault";
import { notFound } from "../../protocol/errors";
import type { Filter, StoredConsumerSettings, StoredEndpoint } from "../../protocol/schemas/consumers";
import { withoutKeys } from "../../protocol/url-keys";
import { sha256 } from "../../runtime/random";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { Records } from "./records";

export interface ConsumerRecord extends StoredConsumerSettings {
  id: string;
  /** The consumer's number in the jobs table. A number is never used again. */
  key: number;
  enabled: boolean;
  /** The owner has deleted the consumer. Its record stays until its jobs have been removed. */
  deleted?: boolean;
  /** The consumer is deleted, but its settled jobs stay for as long as their deliveries do. */
  keepsHistory?: boolean;
  /** The consumer is deleted, and was an endpoint of the portal, which still shows its attempts. */
  wasInPortal?: true;
  /** A client made the consumer for itself, and it expires. */
  ephemeral?: boolean;
  /** The id of the token that made this ephemeral consumer, unless that was the admin's. A subscription has its own. */
  madeBy?: string;
  /** A narrow token made it, so its filter and its key get fewer steps. */
  isNarrow?: true;
  /** A model made the consumer through MCP. */
  byModel?: true;
  /** The consumer that this one is a copy of. An event must pass that one's filter too. */
  copyOf?: { id: string; filter?: Filter };
  /** The consumer is the `default` that came with the agent, and nothing has connected to it or pulled from it. */
  unread?: true;
  /** `bestEffort` is the relay's doing, and not the owner's setting. See maintenance/standby.ts. */
  standby?: true;
  /** Set for the kind `http`. */
  endpoint?: Endpoint;
  createdAt: number;
}

export interface Endpoint extends StoredEndpoint {
  health: FailureCounts;
}

/** What the rules of `disableOn` count. */
export interface FailureCounts {
  /** Events in a row that used up their attempts. */
  failedEvents?: number;
  failingSince?: number;
  /** For the rule `failureRate`: the latest outcome of each recent delivery, counted per slice of its window. */
  slices?: { at: number; delivered: number; failed: number }[];
}

/** Where a deleted endpoint pointed. A URL may hold a secret, so it is not kept whole. */
interface FormerUrl {
  key: number;
  hash: string;
  shown?: string;
}

/** The record with the owner's own `bestEffort`. */
export function asOwnerSet(consumer: ConsumerRecord): ConsumerRecord {
  const { standby, bestEffort: _, ...rest } = consumer;
  return standby ? rest : consumer;
}

/** The id of the token that the consumer ends with. */
export function makerOf({ madeBy, endpoint }: Pick<ConsumerRecord, "madeBy" | "endpoint">): string | undefined {
  return madeBy ?? endpoint?.subscription?.token ?? undefined;
}

/** `get` and `all` go by key, and include deleted consumers whose jobs are still there. */
export class Consumers extends Records<ConsumerRecord> {
  private readonly lastKey: Counter<number>;
  private readonly formerUrls: Records<FormerUrl>;
  private liveOnes: { of: readonly ConsumerRecord[]; list: readonly ConsumerRecord[] } = { of: [], list: [] };

  constructor(
    db: Database,
    private readonly counters: Counters,
    vault: Vault,
  ) {
    super(db, "consumer", ({ key }) => key, { vault, fields: endpointSecrets });
    this.lastKey = counters.claim("lastConsumerKey", 0);
    this.formerUrls = new Records(db, "formerUrl", ({ key }) => key);
  }

  /** The consumers that have not been deleted. */
  live(): readonly ConsumerRecord[] {
    const all = this.all();
    if (this.liveOnes.of !== all) this.liveOnes = { of: all, list: all.filter(({ deleted }) => !deleted) };
    return this.liveOnes.list;
  }

  /** The consumers whose jobs are part of the history: the live ones, and most deleted ones. */
  withHistory(): ConsumerRecord[] {
    return this.all().filter(({ deleted, keepsHistory }) => !deleted || keepsHistory);
  }

  liveByKey(key: number | null | undefined): ConsumerRecord | undefined {
    const consumer = this.get(key ?? 0);
    return consumer?.deleted ? undefined : consumer;
  }

  find(id: string): ConsumerRecord | undefined {
    return this.live().find((consumer) => consumer.id === id);
  }

  /** Throws a 404 if there is none. */
  require(id: string): ConsumerRecord {
    const found = this.find(id);
    if (!found) throw notFound("consumer", id);
    return found;
  }

  /** An imported consumer keeps its key if it can, since the ids of its attempts spell it. */
  add(consumer: Omit<ConsumerRecord, "key"> & { key?: number }): ConsumerRecord {
    this.lastKey.set(Math.max(this.lastKey.get() + 1, consumer.key ?? 0));
    return this.put({ ...consumer, key: this.lastKey.get() });
  }

  noteRead({ unread, ...consumer }: ConsumerRecord): void {
    if (unread) this.put(consumer);
  }

  /** For an endpoint that is being deleted. What this notes goes with its record. */
  rememberUrl({ key, endpoint }: ConsumerRecord): void {
    if (!endpoint) return;
    const { url } = endpoint;
    this.formerUrls.put({ key, hash: sha256(url), shown: isSealed(url) ? undefined : withoutKeys(url) });
  }

  formerUrlOf({ key, deleted }: ConsumerRecord): string | undefined {
    return deleted ? this.formerUrls.get(key)?.shown : undefined;
  }

  hadUrl({ key }: ConsumerRecord, url: string): boolean {
    return this.formerUrls.get(key)?.hash === sha256(url);
  }

  override delete(consumer: ConsumerRecord): void {
    super.delete(consumer);
    const formerUrl = this.formerUrls.get(consumer.key);
    if (formerUrl) this.formerUrls.delete(formerUrl);
    this.counters.forgetConsumer(consumer.key);
  }
}
