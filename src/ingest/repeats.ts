// KV answers a storm of repeats at the edge. It holds only what the mailbox has confirmed, so it can never cause a loss.
// A KV write costs as much as five rows, so a key is written at its first repeat, and read only while repeats are coming.

import type { Env } from "../contract/env";
import type { Arrival, Outcome } from "../contract/mailbox";
import { mailboxOf } from "../contract/stubs";
import { BoundedMap } from "../runtime/bounded-map";
import { withTimeout } from "../runtime/timeout";

const REPEATING_MS: number = 60_000;
const KEY_SECONDS: number = 86_400;
/** KV gets this long before the mailbox is asked anyway; longer when the mailbox has failed. */
const QUICK_MS: number = 15;
const PATIENT_MS: number = 1000;
const REPORT_MS: number = 250;
const MAX_REMEMBERED: number = 1000;

/** Until when each webhook, by revision, counts as repeating. */
const repeatingUntil: Map<string, number> = new BoundedMap(MAX_REMEMBERED);
/** When this isolate last wrote each key. KV allows one write a second to a key, and few a day on the free plan. */
const written: Map<string, number> = new BoundedMap(MAX_REMEMBERED);
/** Per agent, the repeats that KV answered and the mailbox has yet to count. */
const unreported: Map<string, { since: number; counts: Map<string, number> }> = new Map();

export interface Sender {
  env: Env;
  ctx: Pick<ExecutionContext, "waitUntil">;
  agent: string;
}

export function isRepeating({ env }: Sender, arrival: Arrival): boolean {
  return env.DEDUPE !== undefined && (repeatingUntil.get(arrival.revision) ?? 0) > Date.now();
}

/** Returns null unless KV has the event. It never throws: a slow, failing or missing KV counts as a miss. */
export async function knownRepeat(
  sender: Sender,
  arrival: Arrival,
  patience: "quick" | "patient",
): Promise<Outcome | null> {
  const kv = sender.env.DEDUPE;
  if (!kv || arrival.externalId === null) return null;
  const read = async (): Promise<string | null> => kv.get(kvKey(arrival));
  const id = await withTimeout(patience === "quick" ? QUICK_MS : PATIENT_MS, read()).catch(() => null);
  if (id === null) return null;
  repeatingUntil.set(arrival.revision, Date.now() + REPEATING_MS);
  reportLater(sender, arrival.key);
  return { outcome: "duplicate", id };
}

/** Call this only once the mailbox has said `duplicate`. */
export function noteRepeat({ env: { DEDUPE: kv }, ctx }: Sender, arrival: Arrival, id: string): void {
  if (!kv) return;
  const now = Date.now();
  repeatingUntil.set(arrival.revision, now + REPEATING_MS);
  if ((written.get(kvKey(arrival)) ?? 0) > now - REPEATING_MS * 10) return;
  written.set(kvKey(arrival), now);
  const write = async (): Promise<void> => kv.put(kvKey(arrival), id, { expirationTtl: KEY_SECONDS });
  ctx.waitUntil(write().catch(() => {}));
}

// An imported agent has the dedupe keys of its original, but not its events since, nor its revisions.
function kvKey({ revision, key }: Arrival): string {
  return `${revision}:${key}`;
}

function reportLater({ env, ctx, agent }: Sender, key: string): void {
  const open = unreported.get(agent);
  const counts = open?.counts ?? new Map<string, number>();
  counts.set(key, (counts.get(key) ?? 0) + 1);
  // The request that was to report them may have been cancelled; then this one takes over.
  if (open && open.since > Date.now() - 20 * REPORT_MS) return;
  unreported.set(agent, { since: Date.now(), counts });
  const report = async (): Promise<void> => {
    await scheduler.wait(REPORT_MS);
    unreported.delete(agent);
    await mailboxOf(env, agent).noteRepeats([...counts]);
  };
  ctx.waitUntil(report().catch(() => {}));
}
