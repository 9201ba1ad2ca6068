import type { DeliveryFilter } from "../../protocol/schemas/deliveries";

export const FILTERS = ["q", "status", "webhook", "consumer", "eventType", "since", "until"] as const;
export type FilterName = (typeof FILTERS)[number];

const LOWER_CASE: FilterName[] = ["status", "webhook", "consumer"];

/** Reads the filter from the page's address. The relay validates the values, and names any that it cannot read. */
export function filterOf(query: Record<string, string>): DeliveryFilter {
  const entries = FILTERS.map((name) => {
    const value = query[name]?.trim() ?? "";
    return [name, LOWER_CASE.includes(name) ? value.toLowerCase() : value];
  });
  return Object.fromEntries(entries.filter(([, value]) => value));
}
