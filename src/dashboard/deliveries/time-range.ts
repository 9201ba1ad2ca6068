// Finds the range of history to search again after a frame.
// It is kept small, as a search is billed by the rows that it reads.
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import type { WatchFrame } from "../../protocol/schemas/events";
import { iso, parseTime } from "../../protocol/time";

/** A range of times in milliseconds, with both ends included. */
export interface TimeRange {
  from: number;
  to: number;
}

const ULID_DIGITS: string = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/** Widens `known` to include each delivery in the frame that may newly match the filter. */
export function widened(known: TimeRange | null, frame: WatchFrame, filter: DeliveryFilter): TimeRange | null {
  const { webhook, status, consumer } = filter;
  const arrivals =
    frame.type === "deliveries" ? frame.deliveries.filter((one) => !webhook || one.webhook === webhook) : [];
  const changes = frame.type === "statuses" && (status || consumer) ? frame.statuses : [];
  let range = known;
  for (const one of [...arrivals, ...changes]) {
    if (status && !consumer && one.status !== status) continue;
    const at = arrivalOf(one.id);
    range = { from: Math.min(at, range?.from ?? at), to: Math.max(at, range?.to ?? at) };
  }
  return range;
}

/**
 * Clips a range to the filter's times, and to no earlier than the delivery `oldest`.
 * Returns null if nothing is left.
 */
export function clipped(
  range: TimeRange,
  filter: DeliveryFilter,
  oldest?: string,
): { since: string; until: string } | null {
  const now = Math.max(Date.now(), range.to);
  const from = Math.max(range.from, parseTime(filter.since ?? "", now) ?? 0, oldest ? arrivalOf(oldest) : 0);
  const to = Math.min(range.to, parseTime(filter.until ?? "", now) ?? now);
  return from <= to ? { since: iso(from), until: iso(to) } : null;
}

/** A delivery's time of arrival, which is the start of the ULID in its id. */
function arrivalOf(id: string): number {
  return [...id.slice(4, 14)].reduce((time, digit) => time * 32 + ULID_DIGITS.indexOf(digit), 0);
}
