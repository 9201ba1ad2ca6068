import { createHash, randomUUID } from "node:crypto";

/** The id of a published event that was given none. It is random, unless it is made from `seed`. */
export function newEventId(seed?: string): string {
  const hex = seed === undefined ? randomUUID().replaceAll("-", "") : createHash("sha256").update(seed).digest("hex");
  return `evt_${hex.slice(0, 32)}`;
}
