// Keys: what tells which events belong together, for order, for batches and for duplicates.
import { sha256 } from "../runtime/random";
import { applying } from "./error";
import { Missing } from "./expression";
import type { Subject } from "./subject";
import { isOptional, jsonOf } from "./value";

/** A path, several paths taken together, or an expression. */
export type Key = string | string[] | { expr: string };

/** The queue key of every event under `order: "strict"`, or under a batch with no key. */
const ONE_KEY = "*";
const MAX_KEY_LENGTH = 64 * 1024;
const ORDER_KEY_LENGTH = 64;
/** A batch's key is shown to its consumer, so more of it is stored. */
const BATCH_KEY_LENGTH = 256;

/** Returns undefined if the event has no such key: one of its paths has no value, or its expression finds none. */
export function keyOf(key: Key, subject: Subject): string | undefined {
  if (typeof key === "object" && "expr" in key) {
    const result = subject.evaluate(key.expr);
    const value = isOptional(result) ? result.orValue(null) : result;
    if (value === null || value instanceof Missing) return undefined;
    return (typeof value === "string" ? value : jsonOf(value, MAX_KEY_LENGTH)) || undefined;
  }
  const parts = [key].flat().map((path) => subject.read((content) => content.field(path)));
  if (parts.includes(undefined) || parts.every((part) => part === "")) return undefined;
  // Commas in the parts are escaped, so that "a,b" with "c" is not "a" with "b,c".
  return parts.length === 1 ? parts[0] : parts.map((part) => part?.replace(/[,\\]/g, "\\$&")).join(",");
}

interface Ordered {
  order?: "none" | "strict" | { key: Key } | null;
  batch?: { key?: Key } | null;
}

/** A consumer gets the events with one order key one at a time, or one group at a time. An event with none is unordered. */
export function orderKeyOf({ order, batch }: Ordered, subject: Subject): string | null {
  if (batch) return batch.key ? storedKey("batch.key", batch.key, subject, BATCH_KEY_LENGTH) : ONE_KEY;
  if (!order || order === "none") return null;
  return order === "strict" ? ONE_KEY : storedKey("order.key", order.key, subject, ORDER_KEY_LENGTH);
}

/** A batch's key as its consumer sees it. A very long one is shown as its hash. */
export function batchKeyOf(orderKey: string | null): string | null {
  return orderKey === null || orderKey === ONE_KEY ? null : orderKey.slice(1);
}

function storedKey(setting: string, key: Key, subject: Subject, maxLength: number): string | null {
  const value = applying(setting, () => keyOf(key, subject));
  if (value === undefined) return null;
  return value.length > maxLength ? `#${sha256(value)}` : `=${value}`;
}
