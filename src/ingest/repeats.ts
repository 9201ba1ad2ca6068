// KV answers repeats at the edge: while the mailbox is down, and while a webhook is repeating. KV holds only what the
// mailbox has confirmed, so it can never cause a loss. An accepted identifier is written while the agent's daily budget
// lasts, and after that at its first repeat.

import { contentHash } from "../contract/arrival";
import type { Env } from "../contract/env";
import type { Arrival, Outcome } from "../contract/mailbox";
import { mailboxOf } from "../contract/stubs";
import { BoundedMap } from "../runtime/bounded-map";
import { logFault } from "../runtime/log";
import { sha256 } from "../runtime/random";
import { withTimeout } from "../runtime/timeout";

const REPEATING_MS = 60_000;
const KEY_SECONDS = 7 * 86_400;
const REWRITE_MS = 600_000;
/** KV gets this long before the mailbox is asked anyway; longer when the mailbox has failed. */
const QUICK_MS = 15;
const PATIENT_MS = 1000;
const REPORT_MS = 250;
const MAX_REMEMBERED = 1000;

/** Until when each webhook, by revision, counts as repeating. */
const repeatingUntil: Map<string, number> = new BoundedMap(MAX_REMEMBERED);
/** When this isolate last wrote each key. KV allows one write a second to a key, and few a day on the free plan. */
const written: Map<string, number> = new BoundedMap(MAX_REMEMBERED);
/** Per agent, the repeats that KV answered and the mailbox has yet to count. */
const unreported = new Map<string, { since: number; counts: Map<string, number> }>();

export interface Sender {
  env: Env;
  ctx: Pick<ExecutionContext, "waitUntil">;
  agent: string;
}

export function canUseKv({ env }: Sender, arrival: Arrival): boolean {
  return env.DEDUPE !== undefined && arrival.externalId !== null;
}

export function isRepeating({ env }: Sender, arrival: Arrival): boolean {
  return env.DEDUPE !== undefined && (repeatingUntil.get(arrival.revision) ?? 0) > Date.now();
}

/** Returns null unless KV has the event. It never throws: a slow, failing or missing KV counts as a miss. */
export async function knownRepeat(
  sender: Sender,
  arrival: Arrival,
  body: Uint8Array,
  patience: "quick" | "patient",
): Promise<Outcome | null> {
  const kv = sender.env.DEDUPE;
  if (!kv || arrival.externalId === null) return null;
  const read = async (): Promise<string | null> => kv.get(kvKey(arrival, body));
  const id = await withTimeout(patience === "quick" ? QUICK_MS : PATIENT_MS, read()).catch(() => null);
  if (id === null) return null;
  repeatingUntil.set(arrival.revision, Date.now() + REPEATING_MS);
  reportLater(sender, arrival.key);
  return { outcome: "duplicate", id };
}

/** Call this only once the mailbox has said `duplicate`. */
export function noteRepeat(sender: Sender, arrival: Arrival, body: Uint8Array, id: string): void {
  if (!canUseKv(sender, arrival)) return;
  repeatingUntil.set(arrival.revision, Date.now() + REPEATING_MS);
  writeKey(sender, arrival, body, id);
}

/** Call this only once the mailbox has committed the event. The sender's answer does not wait for the write. */
export function writeKey({ env, ctx, agent }: Sender, arrival: Arrival, body: Uint8Array, id: string): void {
  const key = kvKey(arrival, body);
  if (Math.abs(Date.now() - (written.get(key) ?? 0)) < REWRITE_MS) return;
  written.set(key, Date.now());
  const write = async (): Promise<void> => env.DEDUPE?.put(key, id, { expirationTtl: KEY_SECONDS });
  ctx.waitUntil(write().catch((fault: unknown) => logFault("writing to KV", fault, agent)));
}

// An imported agent has the dedupe keys of its original, but not its events since, nor its revisions.
// A repeat with another body must miss, so that the mailbox sees the conflict.
function kvKey(arrival: Arrival, body: Uint8Array): string {
  return `${arrival.revision}:${arrival.key}:${arrival.retriesDiffer ? sha256(arrival.eventType ?? "").slice(0, 22) : contentHash(arrival, [body])}`;
}

function reportLater({ env, ctx, agent }: Sender, key: string): void {
  const open = unreported.get(agent);
  const counts = open?.counts ?? new Map<string, number>();
  counts.set(key, (counts.get(key) ?? 0) + 1);
  // The request that was to report them may have been cancelled; then this one takes over.
  if (open && Math.abs(Date.now() - open.since) < 20 * REPORT_MS) return;
  unreported.set(agent, { since: Date.now(), counts });
  const report = async (): Promise<void> => {
    await scheduler.wait(REPORT_MS);
    unreported.delete(agent);
    await mailboxOf(env, agent).noteRepeats([...counts]);
  };
  ctx.waitUntil(report().catch((fault: unknown) => logFault("counting repeats", fault, agent)));
}
