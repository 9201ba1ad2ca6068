// The range of history to search again after a frame. It is kept small, as a search is billed by the rows that it reads.
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { parseTime } from "../../protocol/time";

/** A range of times in milliseconds, with both ends included. */
export interface TimeRange {
  from: number;
  to: number;
}

const ULID_DIGITS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/** Widens `known` to include the arrival of each of these deliveries. */
export function widened(known: TimeRange | null, deliveries: { id: string }[]): TimeRange | null {
  let range = known;
  for (const { id } of deliveries) {
    const at = arrivalOf(id);
    range = { from: Math.min(at, range?.from ?? at), to: Math.max(at, range?.to ?? at) };
  }
  return range;
}

/** Clips a range to the filter's times. Returns null if nothing is left. */
export function clipped(range: TimeRange, filter: DeliveryFilter): TimeRange | null {
  const now = Math.max(Date.now(), range.to);
  const from = Math.max(range.from, parseTime(filter.since ?? "", now) ?? 0);
  const to = Math.min(range.to, parseTime(filter.until ?? "", now) ?? now);
  return from <= to ? { from, to } : null;
}

/** A delivery's time of arrival, which is the start of the ULID in its id. */
export function arrivalOf(id: string): number {
  return [...id.slice(4, 14)].reduce((time, digit) => time * 32 + ULID_DIGITS.indexOf(digit), 0);
}
