import type { StoredEventType } from "../contract/directory";
import { LIMITS } from "../protocol/limits";
import { cursorPosition, type Page, type Paging, pageOf } from "../protocol/paging";
import { sql } from "../runtime/sql";
import { countOf, rowsOf, run } from "./schema";

/** The catalogue of event types. A name's letter case is kept, but does not count, as in a filter. */
export class EventTypes {
  constructor(private readonly db: SqlStorage) {}

  get(name: string): StoredEventType | undefined {
    const select = sql`SELECT name, description, example FROM eventTypes WHERE name = ${name}`;
    return rowsOf<StoredEventType>(this.db, select)[0];
  }

  put({ name, description, example }: StoredEventType): boolean {
    const isFull = countOf(this.db, sql`SELECT count(*) AS count FROM eventTypes`) >= LIMITS.eventTypes;
    if (isFull && !this.get(name)) return false;
    const upsert = sql`
      INSERT INTO eventTypes (name, description, example) VALUES (${name}, ${description}, ${example})
      ON CONFLICT DO UPDATE SET name = ${name}, description = ${description}, example = ${example}`;
    return run(this.db, upsert);
  }

  delete(name: string): boolean {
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
}
