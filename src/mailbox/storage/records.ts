import type { Database } from "./database";

/** Small JSON documents of one kind, read once and then kept in memory. A record is replaced, never changed in place. */
export class Records<T> {
  private byId: Map<string, T> | null = null;
  private list: readonly T[] | null = null;

  constructor(
    private readonly db: Database,
    private readonly kind: string,
    private readonly idOf: (record: T) => string | number,
  ) {}

  get(id: string | number): T | undefined {
    return this.load().get(String(id));
  }

  /** Returns the same array until a record changes. */
  all(): readonly T[] {
    this.list ??= [...this.load().values()];
    return this.list;
  }

  put(record: T): T {
    const id = String(this.idOf(record));
    const before = this.get(id);
    this.db.run("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", this.kind, id, JSON.stringify(record));
    this.cache(id, record);
    this.db.onRollback(() => this.cache(id, before));
    return record;
  }

  delete(record: T): void {
    const id = String(this.idOf(record));
    const before = this.get(id);
    this.db.run("DELETE FROM records WHERE kind = ? AND id = ?", this.kind, id);
    this.cache(id, undefined);
    this.db.onRollback(() => this.cache(id, before));
  }

  private cache(id: string, record: T | undefined): void {
    if (record === undefined) this.load().delete(id);
    else this.load().set(id, record);
    this.list = null;
  }

  private load(): Map<string, T> {
    this.byId ??= new Map(
      this.db
        .all<{ id: string; json: string }>("SELECT id, json FROM records WHERE kind = ?", this.kind)
        .map(({ id, json }) => [id, JSON.parse(json) as T]),
    );
    return this.byId;
  }
}
