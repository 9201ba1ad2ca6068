// Keeps rows newest first. They are sorted by id, not by time, because several deliveries can share a millisecond.
interface Row {
  id: string;
}

export function merged<T extends Row>(rows: T[], fresh: T[]): T[] {
  if (fresh.length === 0) return rows;
  const sorted = fresh.toSorted(newestFirst);
  if ((sorted.at(-1) as T).id > (rows[0]?.id ?? "")) return sorted.concat(rows);
  const all = rows.concat(sorted);
  return (sorted[0] as T).id < (rows.at(-1) as T).id ? all : all.sort(newestFirst);
}

/** The index of the row with this id, or the index at which it would be inserted. */
export function positionOf(rows: Row[], id: string): number {
  let low = 0;
  let high = rows.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((rows[middle] as Row).id > id) low = middle + 1;
    else high = middle;
  }
  return low;
}

function newestFirst(a: Row, b: Row): number {
  return a.id < b.id ? 1 : -1;
}
