// When `serve` was not running. On Cloudflare nothing knows that, and the list is empty.
import type { Downtime } from "../protocol/schemas/catch-up";
import type { Env } from "./env";

/** Under `serve` the Worker and its objects share one isolate, so no mailbox has to be woken to hear of these. */
let known: readonly Downtime[] | undefined;

export function isServed({ DOWNTIMES }: Pick<Env, "DOWNTIMES">): boolean {
  return DOWNTIMES !== undefined;
}

/** Oldest first. Returns the same array until there is another. */
export function downtimesOf({ DOWNTIMES }: Pick<Env, "DOWNTIMES">): readonly Downtime[] {
  known ??= JSON.parse(DOWNTIMES ?? "[]") as Downtime[];
  return known;
}

export function addDowntime(env: Pick<Env, "DOWNTIMES">, downtime: Downtime): void {
  known = [...downtimesOf(env), downtime];
}
