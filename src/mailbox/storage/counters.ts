// Running totals and cursors, so that nothing on an event's way counts or scans rows.
// They share one row, which is written at most once per commit. Each has one owner: the module that claimed its name.
import { sql } from "../../runtime/sql";
import type { Database } from "./database";

/** A value is replaced with `set`, and never changed in place, so that a rollback can restore it. */
export interface Counter<T> {
  get(): Readonly<T>;
  set(value: T): void;
  /** Like `set`, but the value is not worth a write of its own. It is stored along with the next change. */
  setLazily(value: T): void;
}

/** A counter with one value for each consumer, by the consumer's key. */
export interface ConsumerCounter<T> {
  get(consumer: number): Readonly<T>;
  set(consumer: number, value: T): void;
}

type Values = Record<string, unknown>;
type Row = Values & { consumers: Record<number, Values | undefined> };

export class Counters {
  private readonly claimed = new Set<string>();
  private row: Row | null = null;
  private changed = false;

  constructor(private readonly db: Database) {}

  /** `name` is part of the stored format. */
  claim<T>(name: string, initial: T): Counter<T> {
    this.reserve(name);
    const get = (): T => (this.load()[name] as T | undefined) ?? initial;
    const set = (value: T): void => {
      if (value !== get()) this.write(this.load(), name, value);
    };
    const setLazily = (value: T): void => {
      const { changed } = this;
      set(value);
      this.changed = changed;
    };
    return { get, set, setLazily };
  }

  claimPerConsumer<T>(name: string, initial: T): ConsumerCounter<T> {
    this.reserve(`consumers.${name}`);
    const get = (consumer: number): T => (this.load().consumers[consumer]?.[name] as T | undefined) ?? initial;
    const set = (consumer: number, value: T): void => {
      if (value === get(consumer)) return;
      const { consumers } = this.load();
      if (!consumers[consumer]) this.write(consumers, consumer, {});
      this.write(consumers[consumer] as Values, name, value);
    };
    return { get, set };
  }

  forgetConsumer(consumer: number): void {
    this.write(this.load().consumers, consumer, undefined);
  }

  /** Whether `save` will write. */
  get hasChanges(): boolean {
    return this.changed;
  }

  /** Writes the row if a counter has a new value. The engine calls this at the end of each transaction. */
  save(): void {
    if (!this.changed) return;
    this.db.runUncounted(sql`INSERT OR REPLACE INTO records VALUES ('tally', '', ${JSON.stringify(this.row)})`);
    this.changed = false;
    this.db.onRollback(() => {
      this.changed = true;
    });
  }

  private reserve(name: string): void {
    if (this.claimed.has(name)) throw new Error(`The counter "${name}" has an owner already.`);
    this.claimed.add(name);
  }

  private load(): Row {
    if (this.row) return this.row;
    const stored = this.db.one<{ json: string }>(sql`SELECT json FROM records WHERE kind = 'tally'`);
    this.row = stored ? (JSON.parse(stored.json) as Row) : { consumers: {} };
    return this.row;
  }

  private write<K extends string | number>(values: Record<K, unknown>, name: K, value: unknown): void {
    const [before, changed] = [values[name], this.changed];
    const put = (next: unknown): void => {
      if (next === undefined) delete values[name];
      else values[name] = next;
    };
    put(value);
    this.changed = true;
    this.db.onRollback(() => {
      put(before);
      this.changed = changed;
    });
  }
}
