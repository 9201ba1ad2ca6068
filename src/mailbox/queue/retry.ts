// What follows a failed attempt. The rules are pure functions, so a test can play 72 hours of a policy at once.
import { type Policy, resolvePolicy } from "../../protocol/policy";
import type { ConsumerRecord } from "../storage/consumers";
import type { AttemptResult, Job } from "../storage/job";

/** After this many dropped connections, an event may be what crashes its handler. It is then sent alone. */
const POISON_DROPS = 3;

export interface Failure extends AttemptResult {
  /** The job gets no further attempt, whatever the policy says. */
  final?: boolean;
  /** The delay that the consumer asked for. */
  delayMs?: number;
  /** From `Retry-After`, which can only lengthen the delay. */
  notBeforeMs?: number;
  /** Other events on the same socket timed out too, and one of those may be the cause. */
  withOthers?: boolean;
  /** The holder stopped in good order and gave the event back, so the event is not to blame. */
  returned?: boolean;
}

export interface NextStep extends Pick<Job, "failures" | "drops"> {
  /** Null when the job has failed for good. */
  delayMs: number | null;
}

export function policyOf(consumer: ConsumerRecord): Policy {
  return resolvePolicy(consumer.policy ?? "standard", consumer.endpoint ? "http" : "socket");
}

export function isPoisonCandidate(job: Pick<Job, "drops">): boolean {
  return job.drops >= POISON_DROPS;
}

/** `chance` is a random number from 0 to 1, for the jitter. */
export function nextStep(
  policy: Policy,
  job: Pick<Job, "failures" | "drops">,
  failure: Failure,
  chance: number,
): NextStep {
  const { failures, drops } = job;
  const planned = policy.delaysMs[failures];
  if (failure.returned && !failure.final) return { failures, drops, delayMs: 0 };
  if (!failure.final && !isPoisonCandidate(job)) {
    if (failure.outcome === "dropped") return { failures, drops: drops + 1, delayMs: 0 };
    // A timeout can be an event's final failure only if no other event was in flight on that socket.
    if (failure.withOthers && planned === undefined) return { failures, drops: POISON_DROPS, delayMs: 0 };
  }
  const counted = { failures: failures + 1, drops: drops + Number(failure.withOthers ?? false) };
  if (failure.final || planned === undefined || !worthRetrying(policy, failure)) return { ...counted, delayMs: null };
  const jittered = planned * (1 + policy.jitter * (2 * chance - 1));
  return { ...counted, delayMs: Math.round(Math.max(failure.delayMs ?? jittered, failure.notBeforeMs ?? 0)) };
}

function worthRetrying(policy: Policy, { statusCode }: Failure): boolean {
  if (policy.retryOn === "any" || !statusCode) return true;
  return statusCode >= 500 || statusCode === 408 || statusCode === 429;
}
