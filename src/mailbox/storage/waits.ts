// The waits table. A wait's row has the wait as JSON, beside the columns that it is found by.
import { Buffer } from "node:buffer";
import type { Vault } from "../../contract/vault";
import type { StoredWait } from "../../protocol/schemas/waits";
import { limitOf, list, type Sql, sql } from "../../runtime/sql";
import { type Clock, NEVER } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { seqsOf } from "./job";

/** About what a wait's row and its index entries take, beside its JSON. */
const OVERHEAD_BYTES = 400;

export interface WaitRow extends StoredWait {
  /** Its number in the table, in order of making. */
  position: number;
  /** While it is waiting, when it times out. After that, when it is forgotten. */
  dueAt: number;
  /** What it counts against its party's allowance. It is fixed when the wait is made. */
  bytes: number;
  /** The seq and the stored bytes of its event. */
  seq?: number;
  eventBytes?: number;
  /** The index cannot rule it out for most events, so its filter is tried on them. */
  isTried?: true;
  /** Its entries in the index. */
  indexed?: { shape: number; keys: string[] };
}

/** What one party's waits take. */
export interface WaitUse {
  live: number;
  tried: number;
  bytes: number;
  /** The stored bytes of the events that have ended its waits, and that nobody has been given yet. */
  unread: number;
}

const UNUSED: WaitUse = { live: 0, tried: 0, bytes: 0, unread: 0 };

export function waitBytesOf({ id, settings }: StoredWait, keys: number = 0): number {
  return OVERHEAD_BYTES + id.length + Buffer.byteLength(JSON.stringify(settings)) + 64 * keys;
}

export class WaitTable {
  private readonly uses: Counter<Record<string, WaitUse>>;
  private readonly firstDue: Counter<number | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
    private readonly vault: Vault,
  ) {
    this.uses = counters.claim("waits", {});
    this.firstDue = counters.claim<number | undefined>("waitsDueAt", undefined);
  }

  /** False when there is no wait, live or finished. It reads no row. */
  get hasAny(): boolean {
    return this.firstDue.get() !== undefined;
  }

  get nextDueAt(): number {
    return this.clock.fromStored(this.firstDue.get() ?? NEVER);
  }

  /** The sum over the parties that `isMeant` picks. */
  useOf(isMeant: (party: string) => boolean = () => true): WaitUse {
    if (!this.hasAny) return UNUSED;
    return Object.entries(this.uses.get()).reduce(
      (sum, [party, use]) => (isMeant(party) ? plus(sum, use) : sum),
      UNUSED,
    );
  }

  get(id: string): WaitRow | undefined {
    return this.select(sql`id = ${id}`)[0];
  }

  byPositions(positions: number[]): WaitRow[] {
    return positions.length === 0 ? [] : this.select(sql`position IN ${list(positions)} ORDER BY position`);
  }

  /** `key` is the dedupe key of a request to the wait's own URL. */
  byCallback(key: string): WaitRow | undefined {
    return this.select(sql`callback = ${key}`)[0];
  }

  /** A URL takes requests until its wait times out or is cancelled. After the first, they are duplicates. */
  takesCallback(key: string): WaitRow | undefined {
    const wait = this.byCallback(key);
    return wait && wait.status !== "timed_out" && wait.dueAt > this.clock.now ? wait : undefined;
  }

  due(limit: number): WaitRow[] {
    return this.select(sql`dueAt <= ${this.clock.toStored(this.clock.now)} ORDER BY dueAt ${limitOf(limit)}`);
  }

  /** Newest first, from the position `highest` down. */
  list(highest: number, limit: number, only: { status?: string; party?: string }): WaitRow[] {
    const { status = null, party = null } = only;
    return this.select(sql`
      position <= ${highest} AND status = ifnull(${status}, status) AND party = ifnull(${party}, party)
      ORDER BY position DESC ${limitOf(limit)}`);
  }

  /** Oldest first. */
  after(position: number, limit: number): WaitRow[] {
    return this.select(sql`position > ${position} ORDER BY position ${limitOf(limit)}`);
  }

  liveOf(token: string): WaitRow[] {
    return this.select(sql`status = 'waiting' AND madeBy = ${token}`);
  }

  /** Those of the deliveries that have ended a wait: any, one that is unread, or one of this party. */
  holding(seqs: number[], only: { isUnread?: boolean; party?: string } = {}): Set<number> {
    if (!this.hasAny || seqs.length === 0) return new Set();
    const query = sql`
      SELECT wanted.value AS seq FROM json_each(${JSON.stringify(seqs)}) AS wanted WHERE EXISTS (
        SELECT 1 FROM waits WHERE seq = wanted.value
          AND isUnread >= ${Number(only.isUnread ?? false)} AND party = ifnull(${only.party ?? null}, party)
      )`;
    return new Set(seqsOf(this.db.all(query)));
  }

  unreadOf(seqs: number[]): WaitRow[] {
    return this.useOf().unread === 0 ? [] : this.select(sql`seq IN ${list(seqs)} AND isUnread = 1`);
  }

  add(wait: Omit<WaitRow, "position">): WaitRow {
    const last = this.db.one<{ position: number | null }>(sql`SELECT max(position) AS position FROM waits`);
    return this.write({ ...wait, position: (last?.position ?? 0) + 1 });
  }

  replace(before: WaitRow, changes: Partial<WaitRow>): WaitRow {
    this.delete(before);
    return this.write({ ...before, ...changes });
  }

  delete(wait: WaitRow): void {
    this.db.run(sql`DELETE FROM waits WHERE position = ${wait.position}`);
    this.count(wait, -1);
  }

  /** Seals the URLs' secrets that were stored before there was a key. */
  rewrite(): void {
    for (const wait of this.select(sql`callback IS NOT NULL`)) this.replace(wait, {});
  }

  private write(wait: WaitRow): WaitRow {
    const { position, dueAt, ...rest } = wait;
    const { id, status, party, madeBy = null, seq = null, callback } = wait;
    const json = JSON.stringify({
      ...rest,
      callback: callback && { ...callback, secret: this.vault.seal(callback.secret) },
    });
    this.count(wait, 1);
    this.db.run(sql`
      INSERT INTO waits (position, id, status, dueAt, party, madeBy, callback, seq, isUnread, json)
      VALUES (${position}, ${id}, ${status}, ${this.clock.toStored(dueAt)}, ${party}, ${madeBy},
        ${callback?.key ?? null}, ${seq}, ${Number(wait.isUnread ?? false)}, ${json})`);
    this.firstDue.set(Math.min(this.firstDue.get() ?? NEVER, this.clock.toStored(dueAt)));
    return wait;
  }

  /** The wait's own row is not in the table meanwhile. */
  private count({ party, status, isTried, bytes, seq, eventBytes = 0, isUnread }: WaitRow, sign: number): void {
    const isLive = status === "waiting";
    const { [party]: before = UNUSED, ...others } = this.uses.get();
    // An event that has ended several of a party's waits counts once.
    const isAlone = isUnread && this.holding([seq as number], { isUnread, party }).size === 0;
    const use = plus(before, {
      live: isLive ? sign : 0,
      tried: isLive && isTried ? sign : 0,
      bytes: sign * bytes,
      unread: isAlone ? sign * eventBytes : 0,
    });
    this.uses.set(use.bytes > 0 ? { ...others, [party]: use } : others);
    if (sign > 0) return;
    this.firstDue.set(this.db.one<{ at: number | null }>(sql`SELECT min(dueAt) AS at FROM waits`)?.at ?? undefined);
  }

  private select(condition: Sql): WaitRow[] {
    if (!this.hasAny) return [];
    const query = sql`SELECT position, dueAt, json FROM waits WHERE ${condition}`;
    return this.db.all<{ position: number; dueAt: number; json: string }>(query).map(({ position, dueAt, json }) => {
      const { callback, ...wait } = JSON.parse(json) as WaitRow;
      const opened = callback && { ...callback, secret: this.vault.open(callback.secret) };
      return { ...wait, callback: opened, position, dueAt: this.clock.fromStored(dueAt) };
    });
  }
}

function plus(one: WaitUse, other: WaitUse): WaitUse {
  return {
    live: one.live + other.live,
    tried: one.tried + other.tried,
    bytes: one.bytes + other.bytes,
    unread: one.unread + other.unread,
  };
}
