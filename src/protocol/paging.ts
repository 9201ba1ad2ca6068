// Every list is ordered by a number, and a cursor is the highest one that the next page may hold.
import { invalid } from "./errors";

export interface Paging {
  limit: number;
  cursor?: string;
}

export interface Page<T> {
  data: T[];
  next: string | null;
}

export function cursorAt(position: number): string {
  return `c${Math.max(0, position).toString(36)}`;
}

export function cursorPosition(cursor: string | undefined): number {
  if (!cursor) return Number.MAX_SAFE_INTEGER;
  if (!/^c[0-9a-z]{1,11}$/.test(cursor)) throw invalid("cursor", "is not the `next` of an earlier page");
  return Number.parseInt(cursor.slice(1), 36);
}

/** One page of a short list, highest position first. */
export function pageOf<T, V>(
  items: readonly T[],
  paging: Paging,
  positionOf: (item: T) => number,
  view: (item: T) => V,
): Page<V> {
  const highest = cursorPosition(paging.cursor);
  const rest = items.filter((item) => positionOf(item) <= highest).sort((a, b) => positionOf(b) - positionOf(a));
  const following = rest[paging.limit];
  return { data: rest.slice(0, paging.limit).map(view), next: following ? cursorAt(positionOf(following)) : null };
}
