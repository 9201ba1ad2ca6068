// The index of live waits. waits/lookup.ts says what its shapes and keys are.
import type { Filter } from "../../protocol/schemas/consumers";
import { list, sql } from "../../runtime/sql";
import type { Database } from "./database";
import { Records } from "./records";

/** The fields that some of one party's waits match on. */
export interface Shape {
  number: number;
  party: string;
  paths: string[];
  /** All the webhooks and event types that its waits have named. The body of an event outside them is not read. */
  scope: Scope;
}

export type Scope = Pick<Filter, "webhooks" | "eventTypes">;

export class WaitKeys {
  /** They are one record, so that a mailbox that wakes reads one row for them. */
  private readonly records: Records<Shape[]>;

  constructor(private readonly db: Database) {
    this.records = new Records(db, "waitShapes", () => "");
  }

  shapes(): readonly Shape[] {
    return this.records.get("") ?? [];
  }

  addShape(party: string, paths: string[], scope: Scope): Shape {
    const shape = { number: Math.max(0, ...this.shapes().map(({ number }) => number)) + 1, party, paths, scope };
    this.records.put([...this.shapes(), shape]);
    return shape;
  }

  setScope(shape: number, scope: Scope): void {
    this.records.put(this.shapes().map((one) => (one.number === shape ? { ...one, scope } : one)));
  }

  add(shape: number, keys: string[], wait: number): void {
    this.db.run(sql`INSERT INTO waitKeys (shape, key, wait) SELECT ${shape}, value, ${wait} FROM ${list(keys)}`);
  }

  /** A shape goes with its last wait. */
  delete(shape: number, keys: string[], wait: number): void {
    this.db.run(sql`DELETE FROM waitKeys WHERE shape = ${shape} AND key IN ${list(keys)} AND wait = ${wait}`);
    if (this.db.one(sql`SELECT 1 FROM waitKeys WHERE shape = ${shape} LIMIT 1`)) return;
    this.records.put(this.shapes().filter(({ number }) => number !== shape));
  }

  /** The positions of the waits with this key. */
  withKey(shape: number, key: string): number[] {
    return positionsOf(this.db.all(sql`SELECT wait FROM waitKeys WHERE shape = ${shape} AND key = ${key}`));
  }

  withShape(shape: number): number[] {
    return positionsOf(this.db.all(sql`SELECT wait FROM waitKeys WHERE shape = ${shape}`));
  }
}

function positionsOf(rows: { wait: number }[]): number[] {
  return rows.map(({ wait }) => wait);
}
