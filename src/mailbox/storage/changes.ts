// The changes table: who changed what. Nothing on an event's way writes to it.
import type { StoredChange } from "../../protocol/schemas/changes";
import { sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";

export const CHANGES_KEPT = 10_000;
/** The oldest go this many at a time, since finding them may read many rows. */
const TRIMMED_AT_ONCE = 100;

type Subject = Partial<StoredChange["subject"]>;

export class ChangeTable {
  private readonly totals: Counter<{ all: number; minor: number; lastSeq: number; trimmedTo: number }>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.totals = counters.claim("changes", { all: 0, minor: 0, lastSeq: 0, trimmedTo: 0 });
  }

  get lastSeq(): number {
    return this.totals.get().lastSeq;
  }

  /** Whether every change since this seq is here. */
  reachesBackTo(seq: number): boolean {
    const older = this.db.one(sql`SELECT 1 FROM changes WHERE seq <= ${seq} LIMIT 1`);
    return older !== undefined && seq >= this.totals.get().trimmedTo;
  }

  /** A change whose seq is here already is left out. Minor changes never push the others below half of the log. */
  add(change: StoredChange, isMinor: boolean): void {
    const { seq, subject } = change;
    const added = this.db.one(sql`
      INSERT OR IGNORE INTO changes (seq, kind, id, isMinor, json)
      VALUES (${seq}, ${subject.kind}, ${subject.id.toLowerCase()}, ${Number(isMinor)}, ${JSON.stringify(change)}) RETURNING seq`);
    if (!added) return;
    const { all, minor, lastSeq, trimmedTo } = this.totals.get();
    this.totals.set({ all: all + 1, minor: minor + Number(isMinor), lastSeq: Math.max(lastSeq, seq), trimmedTo });
    if (all + 1 >= CHANGES_KEPT + TRIMMED_AT_ONCE) this.trim();
  }

  replace(change: StoredChange): void {
    this.db.run(sql`UPDATE changes SET json = ${JSON.stringify(change)} WHERE seq = ${change.seq}`);
  }

  /** Newest first, from `highest` down to just above `lowest`. */
  list({ kind, id }: Subject, highest: number, limit: number, lowest: number = -1): StoredChange[] {
    const rows = this.db.all<{ json: string }>(sql`
      SELECT json FROM changes WHERE seq <= ${highest} AND seq > ${lowest}
        AND kind = ifnull(${kind ?? null}, kind) AND id = ifnull(${id?.toLowerCase() ?? null}, id)
      ORDER BY seq DESC LIMIT ${limit}`);
    return rows.map(({ json }) => JSON.parse(json) as StoredChange);
  }

  /** The id of the delivery that this rejection became. */
  recoveredAs(rejection: string): string | undefined {
    const query = sql`SELECT json ->> '$.subject.id' AS id FROM changes WHERE kind = 'delivery' AND json ->> '$.after.rejection' = ${rejection}`;
    return this.db.one<{ id: string }>(query)?.id;
  }

  private trim(): void {
    const totals = this.totals.get();
    const onlyMinor = Number(totals.minor >= CHANGES_KEPT / 2 + TRIMMED_AT_ONCE);
    const gone = this.db.all<{ seq: number; isMinor: number }>(sql`
      DELETE FROM changes WHERE seq IN (SELECT seq FROM changes WHERE isMinor >= ${onlyMinor} ORDER BY seq LIMIT ${TRIMMED_AT_ONCE})
      RETURNING seq, isMinor`);
    this.totals.set({
      ...totals,
      all: totals.all - gone.length,
      minor: totals.minor - gone.filter(({ isMinor }) => isMinor).length,
      trimmedTo: Math.max(totals.trimmedTo, ...gone.map(({ seq }) => seq)),
    });
  }
}
