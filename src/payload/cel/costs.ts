// How many steps an operation costs, by the size of its operands.
import { entriesOf } from "../value";
import { spend } from "./steps";

const CHARACTERS_PER_STEP = 32;
const TIME_ZONE_STEPS = 2000;

export function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return value.length / CHARACTERS_PER_STEP;
  return Array.isArray(value) ? value.length : 4 * (entriesOf(value)?.length ?? 0);
}

/** It pays as it walks, so that measuring a large value is bounded too. */
function spendOnAll(value: unknown): number {
  spend(sizeOf(value));
  if (typeof value !== "object" || value === null) return 0;
  for (const item of Array.isArray(value) ? value : (entriesOf(value)?.map(([, one]) => one) ?? [])) spendOnAll(item);
  return 0;
}

export function comparisonCost(a: unknown, b: unknown): number {
  return typeof a === typeof b && a !== null && b !== null ? spendOnAll(a) : 0;
}

export function membershipCost(item: unknown, container: unknown): number {
  if (!Array.isArray(container)) return sizeOf(item);
  return typeof item === "object" ? spendOnAll(container) : container.length * (1 + sizeOf(item));
}

export function callCost(name: string, [first, second, third]: unknown[]): number {
  if (name === "size" && Array.isArray(first)) return 0;
  if (name === "join" && Array.isArray(first)) return spendOnAll(first) + first.length * sizeOf(second);
  if (name === "replace") return sizeOf(first) * (2 + sizeOf(second)) + growthOf(first, second, third);
  if (first instanceof Date && second !== undefined) return TIME_ZONE_STEPS;
  // The library reads a duration with a pattern that backtracks.
  if (name === "duration") return (CHARACTERS_PER_STEP * sizeOf(first)) ** 3 / 100;
  // A search for one text in another can take the product of their lengths, and a split makes many texts.
  return sizeOf(first) * (name === "split" ? 8 : 1) + sizeOf(second) + sizeOf(first) * sizeOf(second);
}

/** The size of all that `replace` would put in. */
function growthOf(text: unknown, sought: unknown, replacement: unknown): number {
  if (typeof text !== "string" || typeof sought !== "string") return 0;
  spend(sizeOf(text) * sizeOf(sought));
  return (sought ? text.split(sought).length : text.length + 1) * (1 / 4 + sizeOf(replacement));
}
