import type { SecretFields } from "../../contract/secret-fields";
import type { Vault } from "../../contract/vault";
import { Signal } from "../../runtime/signal";
import { sql } from "../../runtime/sql";
import type { Database } from "./database";

/** Small JSON documents of one kind, read once and then kept in memory. A record is replaced, never changed in place. */
export class Records<T> {
  /** Grows with every change, so that what was worked out from the records can be known to be old. */
  edits: number = 0;
  /** A record was made, changed or deleted. The log of changes listens, so no caller can forget it. */
  readonly replaced = new Signal<[before: T | undefined, after: T | undefined]>();
  private byId: Map<string, T> | null = null;
  private list: readonly T[] | null = null;

  constructor(
    private readonly db: Database,
    private readonly kind: string,
    private readonly idOf: (record: T) => string | number,
    /** For a kind that has secrets. They are sealed on disk, and open in memory. */
    private readonly secrets?: { vault: Vault; fields: SecretFields<T> },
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
    const opened = this.opened(record);
    this.write(this.replace(record, opened));
    return opened;
  }

  /** Writes every record again, so that secrets which were stored before there was a key are sealed. */
  rewrite(): void {
    for (const id of this.load().keys()) this.write(id);
  }

  /** Like `put`, for a record that changes several times in one transaction. Its row is written once, at the end. */
  putOnce(record: T): void {
    const id = this.replace(record, record);
    this.db.beforeCommit(`${this.kind} ${id}`, () => this.write(id));
  }

  delete(record: T): void {
    this.write(this.replace(record, undefined));
  }

  /** Changes the record in memory, and returns its id. */
  private replace(record: T, next: T | undefined): string {
    const id = String(this.idOf(record));
    const before = this.get(id);
    this.cache(id, next);
    this.db.onRollback(() => this.cache(id, before));
    this.replaced.emit(before, next);
    return id;
  }

  private write(id: string): void {
    const record = this.get(id);
    const { db, kind } = this;
    if (record === undefined) db.run(sql`DELETE FROM records WHERE kind = ${kind} AND id = ${id}`);
    else db.run(sql`INSERT OR REPLACE INTO records VALUES (${kind}, ${id}, ${JSON.stringify(this.sealed(record))})`);
  }

  private sealed(record: T): T {
    const { secrets } = this;
    return secrets?.vault.hasKey ? secrets.fields(record, (value, shown) => secrets.vault.seal(value, shown)) : record;
  }

  private opened(record: T): T {
    const { secrets } = this;
    return secrets?.vault.hasKey ? secrets.fields(record, (value) => secrets.vault.open(value)) : record;
  }

  private cache(id: string, record: T | undefined): void {
    if (record === undefined) this.load().delete(id);
    else this.load().set(id, record);
    this.list = null;
    this.edits += 1;
  }

  private load(): Map<string, T> {
    this.byId ??= new Map(
      this.db
        .all<{ id: string; json: string }>(sql`SELECT id, json FROM records WHERE kind = ${this.kind}`)
        .map(({ id, json }) => [id, this.opened(JSON.parse(json) as T)]),
    );
    return this.byId;
  }
}
