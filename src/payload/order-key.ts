import { sha256 } from "../runtime/random";
import type { Subject } from "./filter";

/** Events with the same order key go to their consumer one at a time. An event with none is unordered. */
export function orderKeyOf(order: "none" | "strict" | { key: string } | undefined, subject: Subject): string | null {
  if (order === undefined || order === "none") return null;
  if (order === "strict") return "*";
  const value = subject.fields(order.key);
  if (!value) return null;
  return value.length > 64 ? `#${sha256(value)}` : `=${value}`;
}
