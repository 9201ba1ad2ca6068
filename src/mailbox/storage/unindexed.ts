// Finding a delivery by a sender's identifier where the dedupe index cannot: its key is made of more than that
// identifier, or of something else, or its webhook is gone. An index for those would cost each event a row.
import { sql } from "../../runtime/sql";
import type { Counter, Counters } from "./counters";
import type { Database } from "./database";
import type { SeqRange } from "./ids";

/** A shorter text is too likely to be the value of some other header. */
const SHORTEST_IN_HEADER = 8;

export class Unindexed {
  private readonly stored: Counter<SeqRange | undefined>;

  constructor(
    private readonly db: Database,
    counters: Counters,
  ) {
    this.stored = counters.claim<SeqRange | undefined>("unindexed", undefined);
  }

  /** All such deliveries are in this range. Unset if there has been none. */
  get range(): SeqRange | undefined {
    return this.stored.get();
  }

  has(seq: number): boolean {
    const { range } = this;
    return range !== undefined && seq >= range.from && seq <= range.to;
  }

  add(from: number, to: number = from): void {
    const known = this.range ?? { from, to };
    this.stored.set({ from: Math.min(known.from, from), to: Math.max(known.to, to) });
  }

  /** Looks through the newest `limit` deliveries of the range. `rest` is the highest seq that is left, if any is. */
  find(id: string, { from, to }: SeqRange, limit: number): { seqs: number[]; rest: number | null } {
    const inHeader = id.length >= SHORTEST_IN_HEADER ? `:${JSON.stringify(id.toLowerCase())}` : null;
    const { seqs, lowest, count } = this.db.one<{ seqs: string; lowest: number; count: number }>(sql`
      SELECT json_group_array(seq) FILTER (WHERE isFound) AS seqs, min(seq) AS lowest, count(*) AS count FROM (
        SELECT seq, externalId = ${id} COLLATE NOCASE OR instr(lower(headers), ${inHeader}) AS isFound
        FROM deliveries WHERE seq BETWEEN ${from} AND ${to} ORDER BY seq DESC LIMIT ${limit}
      )`) as { seqs: string; lowest: number; count: number };
    return { seqs: JSON.parse(seqs) as number[], rest: count < limit ? null : lowest - 1 };
  }
}
