// Which identifiers have been seen. A stored delivery's unique key is its entry.
// When a delivery is removed within seven days of its arrival, its key moves to the table pastKeys.
import type { Clock } from "./clock";
import type { Counter, Counters } from "./counters";
import { type Database, LIST } from "./database";
import { timeOf } from "./ids";

const DAY_MS: number = 86_400_000;
const DAYS_KEPT: number = 7;

export interface PastKey {
  /** The day that the delivery arrived, counted from 1970. */
  day: number;
  key: string;
}

export function dayOf(seq: number): number {
  return Math.floor(timeOf(seq) / DAY_MS);
}

export class DedupeIndex {
  /** The last day that pastKeys has a row for. */
  private readonly lastDay: Counter<number | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.lastDay = counters.claim<number | undefined>("lastPastDay", undefined);
  }

  /** Returns the id of the delivery with this key, "" if that delivery has been removed, or undefined for a new key. */
  lookUp(key: string): string | undefined {
    const stored = this.db.one<{ id: string }>("SELECT id FROM deliveries WHERE key = ?", key);
    if (stored) return stored.id;
    const days: number[] = [];
    for (let day = this.firstDayKept(); day <= (this.lastDay.get() ?? 0); day++) days.push(day);
    if (days.length === 0) return undefined;
    const past = this.db.one(`SELECT 1 FROM pastKeys WHERE day IN ${LIST} AND key = ?`, JSON.stringify(days), key);
    return past ? "" : undefined;
  }

  addPastKey({ day, key }: PastKey): void {
    if (day < this.firstDayKept()) return;
    this.db.run("INSERT OR IGNORE INTO pastKeys VALUES (?, ?)", day, key);
    this.lastDay.set(Math.max(this.lastDay.get() ?? 0, day));
  }

  /** An erased delivery's key counts for seven days from now, however old the delivery was. */
  addErasedKey(key: string): void {
    this.addPastKey({ day: Math.floor(this.clock.now / DAY_MS), key });
  }

  pastKeysAfter({ day, key }: PastKey, limit: number): PastKey[] {
    return this.db.all(
      "SELECT day, key FROM pastKeys WHERE (day, key) > (?, ?) ORDER BY day, key LIMIT ?",
      day,
      key,
      limit,
    );
  }

  /** Removes some keys that are past their seven days. Returns true if more may be left. */
  deleteExpired(limit: number): boolean {
    const first = this.firstDayKept();
    const deleted = this.db.all(
      "DELETE FROM pastKeys WHERE (day, key) IN (SELECT day, key FROM pastKeys WHERE day < ? LIMIT ?) RETURNING day",
      first,
      limit,
    );
    if (deleted.length === limit) return true;
    if ((this.lastDay.get() ?? first) < first) this.lastDay.set(undefined);
    return false;
  }

  /** When the last key in pastKeys will have expired. */
  get expiresAt(): number | undefined {
    const day = this.lastDay.get();
    return day === undefined ? undefined : (day + DAYS_KEPT + 1) * DAY_MS;
  }

  private firstDayKept(): number {
    return Math.floor(this.clock.now / DAY_MS) - DAYS_KEPT;
  }
}
