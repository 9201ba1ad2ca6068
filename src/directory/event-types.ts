import type { EventSchemas, StoredEventType } from "../contract/directory";
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { cursorPosition, type Page, type Paging, pageOf } from "../protocol/paging";
import { randomId } from "../runtime/random";
import { sql } from "../runtime/sql";
import { countOf, rowsOf, run } from "./schema";

const VERSION = "schemasVersion";

/** The catalogue of event types. A name's letter case is kept, but does not count, as in a filter. */
export class EventTypes {
  private readonly db: SqlStorage;

  constructor(private readonly storage: DurableObjectStorage) {
    this.db = storage.sql;
  }

  get(name: string): StoredEventType | undefined {
    const select = sql`SELECT name, description, example, schema FROM eventTypes WHERE name = ${name}`;
    return rowsOf<StoredEventType>(this.db, select)[0];
  }

  /** Throws a 409 if the type cannot be stored. */
  checkPlaceFor({ name, schema }: StoredEventType): void {
    const before = this.get(name);
    if (before && before.name !== name) {
      const problem = `The catalogue has "${before.name}", and no two names may differ only in case.`;
      throw new RelayError(409, "event_type_exists", `name: ${problem} Use that spelling, or delete it first.`);
    }
    if (!before && countOf(this.db, sql`SELECT count(*) AS count FROM eventTypes`) >= LIMITS.eventTypes)
      throw new RelayError(409, "limit_reached", `The catalogue can have at most ${LIMITS.eventTypes} event types.`);
    const others = sql`SELECT total(length(CAST(schema AS BLOB))) AS count FROM eventTypes WHERE name != ${name}`;
    if (schema && countOf(this.db, others) + new TextEncoder().encode(schema).length > LIMITS.allSchemasBytes) {
      const limit = `${LIMITS.allSchemasBytes / 2 ** 20} MiB`;
      throw new RelayError(409, "limit_reached", `The catalogue's schemas can have at most ${limit} together.`);
    }
  }

  put({ name, description, example, schema }: StoredEventType): void {
    if (schema !== (this.get(name)?.schema ?? null)) this.noteSchemaChanged();
    const upsert = sql`
      INSERT INTO eventTypes (name, description, example, schema) VALUES (${name}, ${description}, ${example}, ${schema})
      ON CONFLICT DO UPDATE SET description = ${description}, example = ${example}, schema = ${schema}`;
    run(this.db, upsert);
  }

  delete(name: string): boolean {
    if (this.get(name)?.schema) this.noteSchemaChanged();
    return run(this.db, sql`DELETE FROM eventTypes WHERE name = ${name}`);
  }

  list(paging: Paging): Page<StoredEventType> {
    const select = sql`
      SELECT * FROM eventTypes WHERE position <= ${cursorPosition(paging.cursor)}
      ORDER BY position DESC LIMIT ${paging.limit + 1}`;
    const rows = rowsOf<StoredEventType & { position: number }>(this.db, select);
    return pageOf(
      rows,
      paging,
      ({ position }) => position,
      ({ position: _, ...type }) => type,
    );
  }

  schemas(knownVersion: string | undefined): EventSchemas | null {
    const version = this.storage.kv.get<string>(VERSION) ?? "";
    if (version === knownVersion) return null;
    const select = sql`SELECT name, schema FROM eventTypes WHERE schema IS NOT NULL`;
    const rows = version ? rowsOf<StoredEventType>(this.db, select) : [];
    return { version, json: JSON.stringify(rows.map(({ name, schema }) => [name.toLowerCase(), schema])) };
  }

  private noteSchemaChanged(): void {
    this.storage.kv.put(VERSION, randomId(12));
  }
}
