import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { iso, parseTime } from "../../protocol/time";

export const FILTERS = ["q", "status", "webhook", "consumer", "eventType", "since", "until"] as const;
export type FilterName = (typeof FILTERS)[number];

const LOWER_CASE: FilterName[] = ["status", "webhook", "consumer"];

/** Reads the filter from the page's address. The relay validates the values, and names any that it cannot read. */
export function filterOf(query: Record<string, string>): DeliveryFilter {
  const entries = FILTERS.map((name) => {
    const value = query[name]?.trim() ?? "";
    if (name === "since" || name === "until") return [name, absolute(value, name === "until")];
    return [name, LOWER_CASE.includes(name) ? value.toLowerCase() : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value));
}

/** Whether the text is an age, such as 1h, and so names a time that moves on. */
export function isAge(text: string | undefined): boolean {
  return parseTime(text ?? "", 1e13) !== parseTime(text ?? "", 2e13);
}

/** A time in UTC, as a link gives it, is shown in the user's zone, like every other time on the page. */
export function shownTime(text: string): string {
  const time = /^\d{4}-.*Z$/.test(text) ? parseTime(text, 0) : null;
  if (time === null) return text;
  const local = iso(time - new Date(time).getTimezoneOffset() * 60_000);
  return local.slice(0, 19).replace("T", " ").replace(/:00$/, "");
}

/** The query with its times in UTC, so that an address shows the same rows in every zone. An age stays an age. */
export function withAbsoluteTimes(query: Record<string, string>): Record<string, string> {
  const { since, until } = filterOf(query);
  return { ...query, ...(since && { since }), ...(until && { until }) };
}

/** The relay takes a time with no offset for UTC, and the user means their own zone. */
function absolute(text: string, end: boolean): string {
  const time = isAge(text) ? null : parseTime(text, 0, { local: true, end });
  return time === null ? text : iso(Math.max(0, time));
}
