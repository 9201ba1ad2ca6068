// What the owner is told, once per spell of trouble. outbound/notice.ts sends it.
import { iso } from "../protocol/time";
import { randomId } from "../runtime/random";
import { fullness, fullnessWarning, NEARLY_FULL } from "./room";
import type { ConsumerRecord, NoticeRecord, WebhookRecord } from "./storage/records";
import type { Store } from "./storage/store";
import { NEVER } from "./storage/tally";

/** Failures and refusals have no clear end, so a spell is over after this long without one. */
const SPELL_MS: number = 6 * 3_600_000;
const DEFAULT_BACKLOG_SECONDS: number = 86_400;

// Nothing that a sender or an endpoint wrote goes into a notice: in a chat it could pose as ours.
export const tellOwner = {
  endpointDisabled(store: Store, { id, key }: ConsumerRecord, reason: string): void {
    const next = `Its events are kept. Once it is fixed, run: hookhold consumers enable ${id}`;
    raise(store, "endpoint_disabled", key, NEVER, `The endpoint "${id}" was disabled (${reason}). ${next}`);
  },

  troubleOver(store: Store, { key }: ConsumerRecord): void {
    end(store, "endpoint_disabled", key);
    end(store, "events_failed", key);
  },

  eventsFailed(store: Store, { id, key }: ConsumerRecord): void {
    const next = `See which with: hookhold deliveries list --consumer ${id} --status failed`;
    raise(store, "events_failed", key, store.now + SPELL_MS, `Events have failed for good on "${id}". ${next}`);
  },

  webhookRefusing(store: Store, { id, uid }: WebhookRecord, reason: string): void {
    const text = `The webhook "${id}" is refusing requests (${reason}). See why with: hookhold webhooks rejections ${id}`;
    raise(store, "webhook_refusing", uid, store.now + SPELL_MS, text);
  },

  backlogWaiting(store: Store, consumer: ConsumerRecord, since: number): void {
    const text = `Events are waiting for "${consumer.id}": ${store.progress(consumer).pending}, the oldest since ${iso(since)}.`;
    raise(store, "backlog_waiting", consumer.key, NEVER, `${text} Check that it is running and enabled.`);
  },

  backlogCleared(store: Store, { key }: ConsumerRecord): void {
    end(store, "backlog_waiting", key);
  },

  ifNearlyFull(store: Store): void {
    if (channels(store).length === 0) return;
    const share = fullness(store);
    if (share >= NEARLY_FULL) raise(store, "mailbox_nearly_full", "", NEVER, fullnessWarning(store) ?? "");
    // Well below the threshold, so that hovering round it makes one notice.
    else if (share < NEARLY_FULL / 2) end(store, "mailbox_nearly_full", "");
  },
};

/** How long an event may wait before the owner hears of it; NEVER if they would not, or have already. */
export function backlogLimitMs(store: Store, consumer: ConsumerRecord): number {
  if (channels(store).length === 0 || isCurrent(store, "backlog_waiting", consumer.key)) return NEVER;
  return (store.agent.notify.backlogAfterSeconds ?? DEFAULT_BACKLOG_SECONDS) * 1000;
}

function channels({ agent: { notify }, env }: Store): NoticeRecord["unsent"] {
  return [...(notify.url ? (["url"] as const) : []), ...(notify.email && env.EMAIL ? (["email"] as const) : [])];
}

function isCurrent(store: Store, kind: string, subject: string | number): NoticeRecord | undefined {
  const notice = store.notices.get(`${kind} ${subject}`);
  return notice && notice.quietUntil > store.now ? notice : undefined;
}

function raise(store: Store, kind: string, subject: string | number, quietUntil: number, text: string): void {
  const unsent = channels(store);
  if (unsent.length === 0) return;
  const current = isCurrent(store, kind, subject);
  if (current) {
    if (quietUntil > current.quietUntil + SPELL_MS / 6) store.notices.put({ ...current, quietUntil });
    return;
  }
  const { now, agent } = store;
  const notice = { id: `ntc_${randomId(16)}`, kind, subject: String(subject), text: `hookhold, ${agent.id}: ${text}` };
  store.notices.put({ ...notice, createdAt: now, quietUntil, unsent, tries: 0, dueAt: now });
}

function end(store: Store, kind: string, subject: string | number): void {
  const current = isCurrent(store, kind, subject);
  if (current) store.notices.put({ ...current, quietUntil: 0 });
}
