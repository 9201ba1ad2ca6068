// Finding the live waits that an event may end, without reading the others.
//
// A wait is indexed by the values of its `match`. Its shape is the list of those fields, and it has a key for each
// combination of their values. An event is looked up once for each shape whose fields it has. A wait with no `match` has
// the shape with no fields, which every event has.

import { isDeepStrictEqual } from "node:util";
import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import type { Subject } from "../../payload/subject";
import { LIMITS } from "../../protocol/limits";
import type { Filter } from "../../protocol/schemas/consumers";
import { sha256 } from "../../runtime/random";
import type { Party } from "../access/allowances";
import type { Scope, Shape, WaitKeys } from "../storage/wait-keys";
import type { WaitRow, WaitTable } from "../storage/waits";
import { checkWaitLimit, tooManyWaits } from "./limits";

/** A wait is indexed by as many of its fields as give it at most this many keys. */
const KEYS_PER_WAIT = 100;
/** An event with more combinations of values than this has all waits of the shape read instead. */
const KEYS_PER_EVENT = 1000;
/** A shape whose waits name more webhooks or types than this is looked up for all. */
const SCOPE_NAMES = 20;
/** A longer key is stored as its hash. */
const KEY_LENGTH = 48;

/** Where a wait goes in the index. `shape` is unset if its party has no wait on these fields yet. */
export interface Place {
  shape?: Shape;
  paths: string[];
  keys: string[];
  isTried: boolean;
}

export class WaitLookup {
  /** The waits with no `match`, by shape. Every event needs them, so they are read once. */
  private readonly unindexed = new Map<number, WaitRow[]>();

  constructor(private readonly deps: { waitTable: WaitTable; waitKeys: WaitKeys }) {}

  /** Throws a 409 if the index has no room for such a wait, unless `isImported`. */
  placeOf(party: Party, filter: Filter = {}, isImported: boolean = false): Place {
    const { waitKeys } = this.deps;
    const { paths, keys } = indexedBy(filter.match ?? {});
    const all = waitKeys.shapes();
    const shape = all.find((one) => one.party === party && isDeepStrictEqual(one.paths, paths));
    const sharing =
      shape && paths.length > 0 ? Math.max(...keys.map((key) => waitKeys.withKey(shape.number, key).length)) : 0;
    const place = { shape, paths, keys, isTried: paths.length === 0 || (sharing > 0 && filter.where !== undefined) };
    if (isImported) return place;
    if (!shape) checkWaitLimit("shapes", party, (isMeant) => all.filter((one) => isMeant(one.party)).length + 1);
    if (sharing >= LIMITS.waitsPerMatch)
      throw tooManyWaits(`At most ${LIMITS.waitsPerMatch} live waits can have the same values in their \`match\``);
    return place;
  }

  /** Returns what the wait must remember, so that it can be taken out again. */
  shapeFor(party: Party, { shape, paths, keys }: Place, filter: Filter = {}): NonNullable<WaitRow["indexed"]> {
    const { waitKeys } = this.deps;
    const scope = widened(shape?.scope ?? filter, filter);
    if (shape && JSON.stringify(scope) !== JSON.stringify(shape.scope)) waitKeys.setScope(shape.number, scope);
    return { shape: (shape ?? waitKeys.addShape(party, paths, scope)).number, keys };
  }

  add({ indexed, position }: WaitRow): void {
    if (indexed) this.deps.waitKeys.add(indexed.shape, indexed.keys, position);
    this.forget();
  }

  delete({ indexed, position }: WaitRow): void {
    if (indexed) this.deps.waitKeys.delete(indexed.shape, indexed.keys, position);
    this.forget();
  }

  /** Call this when a live wait has changed, or a change has been rolled back. */
  forget(): void {
    this.unindexed.clear();
  }

  /** The waits of the parties that `maySee` the event, whose `match` it may pass. */
  candidates(subject: Subject, maySee: (party: Party) => boolean): WaitRow[] {
    const { waitTable, waitKeys } = this.deps;
    return waitKeys.shapes().flatMap(({ number, party, paths, scope }) => {
      if (!passes(scope, subject)) return [];
      const found =
        paths.length === 0
          ? this.unindexedOf(number)
          : waitTable.byPositions(this.positionsFor(number, paths, subject));
      return found.length > 0 && maySee(party) ? found : [];
    });
  }

  private unindexedOf(shape: number): WaitRow[] {
    const { waitTable, waitKeys } = this.deps;
    const waits = this.unindexed.get(shape) ?? waitTable.byPositions(waitKeys.withShape(shape));
    this.unindexed.set(shape, waits);
    return waits;
  }

  private positionsFor(shape: number, paths: string[], subject: Subject): number[] {
    const { waitKeys } = this.deps;
    try {
      const values = paths.map((path) =>
        Array.from(
          subject.read((content) => content.values(path)),
          String,
        ),
      );
      if (values.reduce((count, { length }) => count * length, 1) <= KEYS_PER_EVENT)
        return keysOf(values).flatMap((key) => waitKeys.withKey(shape, key));
    } catch (error) {
      // Each wait's own filter then meets this error, and the wait reports it.
      if (!(error instanceof PayloadError)) throw error;
    }
    return waitKeys.withShape(shape);
  }
}

/** The narrowest scope that takes in both. */
function widened(one: Scope, other: Scope): Scope {
  const either = (first: string[] = [], second: string[] = []): string[] | undefined => {
    const names = [...new Set([...first, ...second])];
    return first.length > 0 && second.length > 0 && names.length <= SCOPE_NAMES ? names : undefined;
  };
  return { webhooks: either(one.webhooks, other.webhooks), eventTypes: either(one.eventTypes, other.eventTypes) };
}

/** Values are compared as text, as a filter compares them. */
function indexedBy(match: NonNullable<Filter["match"]>): Pick<Place, "paths" | "keys"> {
  const fields = Object.entries(match)
    .map(([path, values]) => ({ path, values: [...new Set([values].flat().map(String))] }))
    .sort((a, b) => a.values.length - b.values.length);
  let keys = 1;
  const used = fields
    .filter(({ values }) => {
      keys *= values.length;
      return keys <= KEYS_PER_WAIT;
    })
    .sort((a, b) => (a.path < b.path ? -1 : 1));
  return { paths: used.map(({ path }) => path), keys: keysOf(used.map(({ values }) => values)) };
}

/** One key for each way of taking one value from each field. */
function keysOf(fields: string[][]): string[] {
  if (fields.some(({ length }) => length === 0)) return [];
  return fields
    .reduce<string[][]>((starts, values) => starts.flatMap((start) => values.map((value) => [...start, value])), [[]])
    .map((values) => JSON.stringify(values))
    .map((key) => (key.length > KEY_LENGTH ? sha256(key).slice(0, 22) : key));
}
