import type { StoredEventType } from "../contract/directory";
import { LIMITS } from "../protocol/limits";
import { cursorPosition, type Page, type Paging, pageOf } from "../protocol/paging";
import { countOf, rowsOf } from "./schema";

/** The catalogue of event types. A name's letter case is kept, but does not count, as in a filter. */
export class EventTypes {
  constructor(private readonly sql: SqlStorage) {}

  get(name: string): StoredEventType | undefined {
    return rowsOf<StoredEventType>(
      this.sql,
      "SELECT name, description, example FROM eventTypes WHERE name = ?",
      name,
    )[0];
  }

  put({ name, description, example }: StoredEventType): boolean {
    if (!this.get(name) && countOf(this.sql, "eventTypes") >= LIMITS.eventTypes) return false;
    const upsert = `INSERT INTO eventTypes (name, description, example) VALUES (?1, ?2, ?3)
      ON CONFLICT DO UPDATE SET name = ?1, description = ?2, example = ?3`;
    this.sql.exec(upsert, name, description, example);
    return true;
  }

  delete(name: string): boolean {
    return this.sql.exec("DELETE FROM eventTypes WHERE name = ?", name).rowsWritten > 0;
  }

  list(paging: Paging): Page<StoredEventType> {
    const select = "SELECT * FROM eventTypes WHERE position <= ? ORDER BY position DESC LIMIT ?";
    const rows = rowsOf<StoredEventType & { position: number }>(
      this.sql,
      select,
      cursorPosition(paging.cursor),
      paging.limit + 1,
    );
    return pageOf(
      rows,
      paging,
      ({ position }) => position,
      ({ position: _, ...type }) => type,
    );
  }
}
