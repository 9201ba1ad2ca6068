// The rules of `disableOn`, as pure functions: when an endpoint has failed enough to be disabled.
import type { DisableRules } from "../../../protocol/policy";
import type { FailureCounts } from "../../storage/consumers";

/** `failureRate` counts in this many slices of its window, which is how exact the window's far edge is. */
const SLICES = 96;

export interface Observation {
  now: number;
  delivered: boolean;
  statusCode: number | null;
  /** The event will get no further attempt. */
  usedUp: boolean;
  /** When this event's previous attempt failed, if it did: a delivery counts once, by its latest attempt. */
  failedBeforeAt?: number;
}

export function observe(rules: DisableRules, health: FailureCounts, seen: Observation): FailureCounts {
  const slices = rules.failureRate && addToSlices(rules.failureRate.windowMs, health.slices ?? [], seen);
  if (seen.delivered) return slices ? { slices } : {};
  return {
    failedEvents: (health.failedEvents ?? 0) + Number(seen.usedUp),
    failingSince: health.failingSince ?? seen.now,
    ...(slices && { slices }),
  };
}

/** `health` includes `seen`. A success never disables. */
export function reasonToDisable(rules: DisableRules, health: FailureCounts, seen: Observation): string | null {
  if (seen.delivered) return null;
  const { gone, consecutiveFailures, failingForMs, failureRate } = rules;
  if (gone && seen.statusCode === 410) return "gone: it answered 410";
  if (consecutiveFailures && (health.failedEvents ?? 0) >= consecutiveFailures) {
    return `consecutiveFailures: ${health.failedEvents} events in a row used up their attempts`;
  }
  if (failingForMs && seen.now - (health.failingSince ?? seen.now) >= failingForMs) {
    return `failingForMs: failing with no success since ${new Date(health.failingSince as number).toISOString()}`;
  }
  const failed = (health.slices ?? []).reduce((sum, slice) => sum + slice.failed, 0);
  const all = (health.slices ?? []).reduce((sum, slice) => sum + slice.delivered, failed);
  if (failureRate && all >= failureRate.minDeliveries && failed / all >= failureRate.threshold) {
    return `failureRate: ${failed} of the last ${all} deliveries failed`;
  }
  return null;
}

function addToSlices(
  windowMs: number,
  before: NonNullable<FailureCounts["slices"]>,
  seen: Observation,
): FailureCounts["slices"] {
  const width = Math.ceil(windowMs / SLICES);
  const startOf = (time: number): number => time - (time % width);
  const slices = before.filter(({ at }) => at + width > seen.now - windowMs).map((slice) => ({ ...slice }));
  const earlier = slices.find(({ at }) => at === startOf(seen.failedBeforeAt ?? -1));
  if (earlier?.failed) earlier.failed -= 1;
  const current = slices.find(({ at }) => at === startOf(seen.now)) ?? {
    at: startOf(seen.now),
    delivered: 0,
    failed: 0,
  };
  current[seen.delivered ? "delivered" : "failed"] += 1;
  return [...new Set([...slices, current])];
}
