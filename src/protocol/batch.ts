import { LIMITS } from "./limits";
import type { Batch } from "./schemas/consumers";

/** A batch's settings, with the defaults of those that are left out. */
export function resolveBatch(batch: Batch = {}): Required<Omit<Batch, "key" | "cron" | "timeZone">> {
  const {
    maxEvents = batch.cron ? LIMITS.batchEvents : 100,
    quietMs = batch.maxWaitMs ?? 0,
    maxWaitMs = Math.max(60_000, quietMs),
    keep = "all",
  } = batch;
  return { maxEvents, quietMs, maxWaitMs, keep };
}
