import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import { Records } from "./records";

const BUFFERED = 32;

/** Null stands for an entry that has been removed. */
type Changes<T> = Record<string, T | null>;

/**
 * A map that may change with every event, and may grow too large for the counters' row. Its latest changes ride in that
 * row, which is written anyway, and only when 32 keys have changed is the whole map written, as one record.
 */
export class BufferedMap<T> {
  private readonly changes: Counter<Changes<T>>;
  private readonly whole: Records<Record<string, T>>;

  /** `name` is part of the stored format. */
  constructor(db: Database, counters: Counters, name: string) {
    this.changes = counters.claim<Changes<T>>(name, {});
    this.whole = new Records(db, name, () => "");
  }

  get(key: string | number): T | undefined {
    const changed = this.changes.get()[key];
    return changed === undefined ? this.whole.get("")?.[key] : (changed ?? undefined);
  }

  entries(): [string, T][] {
    const all = Object.entries({ ...this.whole.get(""), ...this.changes.get() });
    return all.filter((entry): entry is [string, T] => entry[1] !== null);
  }

  /** Null removes the entry. A change that is `lazy` is not worth a write of its own, and is stored with the next one. */
  set(key: string | number, value: T | null, lazy?: "lazy"): void {
    const changes = { ...this.changes.get(), [key]: value };
    if (lazy) this.changes.setLazily(changes);
    else this.changes.set(changes);
    if (Object.keys(changes).length < BUFFERED) return;
    this.whole.putOnce(Object.fromEntries(this.entries()));
    this.changes.set({});
  }
}
