import { RESIDUE_TABLE } from "../../protocol/residue";
import { Signal } from "../../runtime/signal";
import { Sql, type SqlValue } from "../../runtime/sql";

/** What code outside `storage/` may do with the database. */
export type Transactions = Pick<Database, "transaction" | "afterCommit" | "onRollback">;

/** Runs `work` in a transaction of its own, with all that follows from it. See `Engine.commit`. */
export type Commit = <T>(work: () => T) => T;

export interface RowCounts {
  rowsRead: number;
  rowsWritten: number;
}

/** A query's columns, and a row of nulls. An object that gets many keys one by one becomes a slow dictionary; a copy does not. */
interface Shape {
  names: string[];
  blank: Record<string, SqlValue>;
}

/** By the text of the query, of which the code has only so many. */
const shapes = new Map<string, Shape>();

function learnShape(query: string, names: string[]): Shape {
  const shape = { names, blank: Object.fromEntries(names.map((name) => [name, null])) };
  shapes.set(query, shape);
  return shape;
}

/** The mailbox's SQLite database. Only the files of `storage/` run SQL. */
export class Database {
  /** Something that was to follow a commit has thrown. */
  readonly effectFailed = new Signal<[fault: unknown]>();
  private depth = 0;
  private undoSteps: (() => void)[] = [];
  private effects: (() => void)[] = [];
  private readonly lastWrites: Map<string, () => void> = new Map();
  private rowCounts: RowCounts = { rowsRead: 0, rowsWritten: 0 };

  constructor(private readonly storage: DurableObjectStorage) {}

  /**
   * Stores all of `work` or, if it throws, none of it, in memory as on disk.
   * Inside another transaction it is a savepoint: the outer one can catch the error and go on.
   */
  transaction<T>(work: () => T): T {
    const undoStart = this.undoSteps.length;
    const effectsStart = this.effects.length;
    let result: T;
    this.depth += 1;
    try {
      result = this.storage.transactionSync(() => {
        const value = work();
        if (this.depth === 1) for (const write of this.lastWrites.values()) write();
        return value;
      });
    } catch (fault) {
      for (const undo of this.undoSteps.splice(undoStart).reverse()) undo();
      this.effects.length = effectsStart;
      throw fault;
    } finally {
      this.depth -= 1;
      if (this.depth === 0) this.lastWrites.clear();
    }
    if (this.depth === 0) this.runEffects();
    return result;
  }

  /** Runs `effect` if the transaction commits. The runtime holds back what it sends until the commit is on disk. */
  afterCommit(effect: () => void): void {
    this.effects.push(effect);
  }

  /** Runs `write` at the end of the outermost transaction, once however often it is asked for under this key. */
  beforeCommit(key: string, write: () => void): void {
    this.lastWrites.set(key, write);
  }

  /** Code that keeps stored state in memory says here how to take a change back. */
  onRollback(undo: () => void): void {
    this.undoSteps.push(undo);
  }

  all<T>({ text, values }: Sql): T[] {
    const cursor = this.storage.sql.exec(text, ...values);
    // The runtime is several times slower at making a row an object than this loop is.
    const rows = (cursor.raw() as unknown as { toArray(): SqlValue[][] }).toArray();
    this.count(cursor);
    if (rows.length === 0) return [];
    const { names, blank } = shapes.get(text) ?? learnShape(text, cursor.columnNames);
    return rows.map((values) => {
      const row = { ...blank };
      for (let index = 0; index < names.length; index++) row[names[index] as string] = values[index] as SqlValue;
      return row as T;
    });
  }

  one<T>(query: Sql): T | undefined {
    return this.all<T>(query)[0];
  }

  run({ text, values }: Sql): void {
    this.count(this.storage.sql.exec(text, ...values));
  }

  /** For the write of the counters, which storage/usage.ts has counted beforehand. */
  runUncounted({ text, values }: Sql): void {
    this.storage.sql.exec(text, ...values);
  }

  /** Says that rows which must not be readable any more were deleted or overwritten. */
  noteResidue(): void {
    this.run(new Sql(`CREATE TABLE IF NOT EXISTS ${RESIDUE_TABLE} (unused)`));
  }

  /** The rows that statements have read and written since the last call. */
  takeRowCounts(): RowCounts {
    const counts = this.rowCounts;
    this.rowCounts = { rowsRead: 0, rowsWritten: 0 };
    return counts;
  }

  get fileBytes(): number {
    return this.storage.sql.databaseSize;
  }

  private count({ rowsRead, rowsWritten }: RowCounts): void {
    this.rowCounts.rowsRead += rowsRead;
    this.rowCounts.rowsWritten += rowsWritten;
  }

  private runEffects(): void {
    const { effects } = this;
    this.effects = [];
    this.undoSteps = [];
    for (const effect of effects) {
      try {
        effect();
      } catch (fault) {
        this.effectFailed.emit(fault);
      }
    }
  }
}
