// Which identifiers have been seen. A stored delivery's unique key is its entry.
// When a delivery is removed within seven days of its arrival, its key moves to the table pastKeys.
//
// That table has no index by time. Its column `day` names a generation of keys, and the oldest generation goes first.
// A quiet day is one generation. A busy day has further ones, which start at fractions of it.
import { list, sql } from "../../runtime/sql";
import type { Clock } from "./clock";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { timeOf } from "./ids";

const DAY_MS = 86_400_000;
const DAYS_KEPT = 7;
/** A power of two, so that a fraction of a day is exact both in JSON and in SQL. */
const PARTS_OF_DAY = 1024;
/** A little more than a past key takes in the file. */
export const KEY_BYTES = 52;
/** A generation is full when it has this many keys, and a quarter of all. */
const FULL_KEYS = 50_000;
/** Each generation costs a new event one lookup. */
const MAX_GENERATIONS = 24;

export interface PastKey {
  /** When the delivery arrived, in days from 1970. An export has only whole days. */
  day: number;
  key: string;
  /** See gist.ts. An erased conflict has none, and nor has a key that was kept before storage version 5. */
  fingerprint?: string | null;
}

/** `start` is the `day` of its rows, and `end` is later than the arrival of any of them. */
type Generation = [start: number, end: number, keys: number];

export function dayOf(seq: number): number {
  return dayAt(timeOf(seq));
}

function dayAt(time: number): number {
  return Math.floor((time / DAY_MS) * PARTS_OF_DAY) / PARTS_OF_DAY;
}

export class DedupeIndex {
  /** Oldest first. Unset until the table has been counted. */
  private readonly stored: Counter<Generation[] | undefined>;
  /** Keys that arrived before this time may have been removed for room. */
  private readonly forgottenTo: Counter<number>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.stored = counters.claim<Generation[] | undefined>("pastKeys", undefined);
    this.forgottenTo = counters.claim("keysForgottenTo", 0);
  }

  /** Returns the id of the delivery with this key, "" if that delivery has been removed, or undefined for a new key. */
  lookUp(key: string): string | undefined {
    const stored = this.db.one<{ id: string }>(sql`SELECT id FROM deliveries WHERE key = ${key}`);
    if (stored) return stored.id;
    const starts = this.keptStarts();
    if (starts.length === 0) return undefined;
    const past = this.db.one(sql`SELECT 1 FROM pastKeys WHERE day IN ${list(starts)} AND key = ${key}`);
    return past ? "" : undefined;
  }

  /** Those of the keys that `lookUp` would find. */
  knownOf(keys: string[]): Set<string> {
    const starts = this.keptStarts();
    const known = this.db.all<{ value: string }>(sql`
      SELECT value FROM json_each(${JSON.stringify(keys)}) AS asked
      WHERE EXISTS (SELECT 1 FROM deliveries WHERE key = asked.value)
        OR EXISTS (SELECT 1 FROM pastKeys WHERE day IN ${list(starts)} AND key = asked.value)`);
    return new Set(known.map(({ value }) => value));
  }

  /** The fingerprint of the removed delivery with this key, if one was kept. */
  fingerprintOf(key: string): string | null {
    const starts = this.keptStarts();
    const query = sql`SELECT max(fingerprint) AS fingerprint FROM pastKeys WHERE day IN ${list(starts)} AND key = ${key}`;
    return this.db.one<PastKey>(query)?.fingerprint ?? null;
  }

  keepsKeysOf(day: number): boolean {
    return day >= this.firstDayKept();
  }

  addPastKey({ day, key, fingerprint = null }: PastKey): void {
    if (!this.keepsKeysOf(day)) return;
    const all = this.generations();
    const latest = all.findLast(([start]) => start <= day && start >= Math.floor(day));
    const isFull = latest && latest[2] >= Math.max(FULL_KEYS, this.pastKeys / 4);
    const startsAnother = isFull && latest[0] < day && all.length < MAX_GENERATIONS;
    const [start, end, keys] = startsAnother ? [day, 0, 0] : (latest ?? [Math.floor(day), 0, 0]);
    if (!this.db.one(sql`INSERT OR IGNORE INTO pastKeys VALUES (${start}, ${key}, ${fingerprint}) RETURNING day`))
      return;
    const grown: Generation = [start, Math.max(end, day + 1 / PARTS_OF_DAY), keys + 1];
    this.stored.set([...all.filter((one) => one[0] !== start), grown].sort((a, b) => a[0] - b[0]));
  }

  /** An erased delivery's key counts for seven days from now, however old the delivery was. */
  addErasedKey(key: string, fingerprint?: string): void {
    this.addPastKey({ day: dayAt(this.clock.now), key, fingerprint });
  }

  /** In the order of their whole days, and then of their keys. */
  pastKeysAfter(after: PastKey, limit: number): PastKey[] {
    let found: PastKey[] = [];
    for (const day of new Set(this.startsIn(after.day, Number.POSITIVE_INFINITY).map(Math.floor))) {
      const rows = this.db.all<Omit<PastKey, "day">>(sql`
        SELECT key, fingerprint FROM pastKeys
        WHERE day IN ${list(this.startsIn(day, day + 1))} AND key > ${day === after.day ? after.key : ""}
        ORDER BY key LIMIT ${limit - found.length}`);
      found = found.concat(rows.map((row) => ({ ...row, day })));
    }
    return found;
  }

  get pastKeys(): number {
    return this.generations().reduce((sum, [, , keys]) => sum + keys, 0);
  }

  /** Removes some keys that are past their seven days. Returns true if more may be left. */
  deleteExpired(limit: number): boolean {
    const hasExpired = (): boolean => this.startsIn(0, this.firstDayKept()).length > 0;
    if (hasExpired()) this.deleteOldest(limit);
    return hasExpired();
  }

  /** Removes up to `limit` keys of the oldest generation, whether or not they have expired. */
  deleteOldest(limit: number): void {
    const [[start, end, keys], ...rest] = this.generations() as [Generation, ...Generation[]];
    const { length } = this.db.all(sql`
      DELETE FROM pastKeys WHERE (day, key) IN (SELECT day, key FROM pastKeys WHERE day = ${start} LIMIT ${limit})
      RETURNING day`);
    this.stored.set(length < limit || length >= keys ? rest : [[start, end, keys - length], ...rest]);
    if (start < this.firstDayKept()) return;
    this.forgottenTo.set(Math.max(this.forgottenTo.get(), Math.min(end * DAY_MS, this.clock.now)));
  }

  /** When the oldest keys in pastKeys will have expired. */
  get expiresAt(): number | undefined {
    const [oldest] = this.generations();
    return oldest && (Math.floor(oldest[0]) + DAYS_KEPT + 1) * DAY_MS;
  }

  /** How far back every identifier is known. */
  get reachMs(): number {
    return Math.min(DAYS_KEPT * DAY_MS, Math.max(0, this.clock.now - this.forgottenTo.get()));
  }

  /** The same, if lack of room has made that less than seven days. */
  get shortenedReachMs(): number | undefined {
    return this.reachMs < DAYS_KEPT * DAY_MS ? this.reachMs : undefined;
  }

  private keptStarts(): number[] {
    return this.startsIn(this.firstDayKept(), Number.POSITIVE_INFINITY);
  }

  private startsIn(from: number, end: number): number[] {
    return this.generations().flatMap(([start]) => (start >= from && start < end ? start : []));
  }

  /** A mailbox whose counters do not list them counts them, once. */
  private generations(): readonly Generation[] {
    const known = this.stored.get();
    if (known) return known;
    const counted = this.db
      .all<{ day: number; keys: number }>(sql`SELECT day, count(*) AS keys FROM pastKeys GROUP BY day`)
      .map(({ day, keys }): Generation => [day, Math.floor(day) + 1, keys]);
    if (counted.length > 0) this.stored.set(counted);
    else this.stored.setLazily(counted);
    return counted;
  }

  private firstDayKept(): number {
    return Math.floor(this.clock.now / DAY_MS) - DAYS_KEPT;
  }
}
