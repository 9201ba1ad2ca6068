// The latest refused requests, kept so that the owner can see why, and recover them once the secret is right.
import type { Diagnosis, Inbound } from "../providers/types";
import { Bucket } from "../runtime/token-bucket";
import { tellOwner } from "./notices";
import { count } from "./storage/activity";
import { PART_BYTES } from "./storage/deliveries";
import type { WebhookRecord } from "./storage/records";
import type { Store } from "./storage/store";

export const KEPT_PER_WEBHOOK: number = 100;
const KEPT_BYTES: number = 16 * 1024 * 1024;
const KEPT_MS: number = 7 * 86_400_000;
/** A larger request is listed, but cannot be recovered. */
export const RECOVERABLE_BYTES: number = PART_BYTES;

export interface Refusal extends Diagnosis {
  /** Its uid. */
  webhook: string;
  size: number;
  /** With its credentials, which verifying needs. It never leaves the mailbox. */
  request: (Inbound & { path: string }) | null;
  /** How many refusals this one stands for. */
  count: number;
}

export interface RejectionRow extends Diagnosis {
  id: number;
  at: number;
  size: number;
  weight: number;
}

/** How many refusals of one webhook are recorded, so that a flood of forgeries is no flood of writes. */
export function refusalAllowance(): Bucket {
  return new Bucket(KEPT_PER_WEBHOOK, 30_000);
}

export function recordRefusal(store: Store, refusal: Refusal): void {
  const webhook = store.webhooks.all().find(({ uid }) => uid === refusal.webhook);
  if (!webhook) return;
  const { body = null, ...rest } = refusal.request ?? {};
  const request = body && JSON.stringify(rest);
  const weight = (body?.length ?? 0) + (request?.length ?? 0) + refusal.hint.length + 100;
  store.run(
    "INSERT INTO rejections (webhook, at, reason, hint, size, weight, request, body) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
    ...[webhook.uid, store.now, refusal.reason, refusal.hint, refusal.size, weight, request, body],
  );
  store.tally.rejectionBytes += weight;
  store.tally.oldestRejectionAt ??= store.now;
  const beyondLatest = "id IN (SELECT id FROM rejections WHERE webhook = ? ORDER BY id DESC LIMIT 10 OFFSET ?)";
  dropRejections(store, beyondLatest, webhook.uid, KEPT_PER_WEBHOOK);
  while (store.tally.rejectionBytes > KEPT_BYTES) dropRejections(store, "id = (SELECT min(id) FROM rejections)");
  count(store, "rejected", refusal.count);
  tellOwner.webhookRefusing(store, webhook, refusal.reason);
}

/** Newest first. */
export function rejectionsOf(store: Store, webhook: WebhookRecord): RejectionRow[] {
  return store.all(
    "SELECT id, at, reason, hint, size, weight FROM rejections WHERE webhook = ? AND at > ? ORDER BY id DESC",
    webhook.uid,
    store.now - KEPT_MS,
  );
}

export function refusedRequest(store: Store, id: number): Refusal["request"] {
  const row = store.one<{ request: string | null; body: ArrayBuffer }>(
    "SELECT request, body FROM rejections WHERE id = ?",
    id,
  );
  return row?.request
    ? { ...(JSON.parse(row.request) as Inbound & { path: string }), body: new Uint8Array(row.body) }
    : null;
}

export function dropRejections(store: Store, where: string, ...values: (string | number)[]): void {
  for (const { weight } of store.all<RejectionRow>(
    `DELETE FROM rejections WHERE ${where} RETURNING weight`,
    ...values,
  )) {
    store.tally.rejectionBytes -= weight;
  }
}

export function dropOldRejections(store: Store): void {
  if ((rejectionsEndAt(store) ?? Number.POSITIVE_INFINITY) > store.now) return;
  dropRejections(store, "at <= ?", store.now - KEPT_MS);
  store.tally.oldestRejectionAt = store.one<RejectionRow>("SELECT at FROM rejections ORDER BY id LIMIT 1")?.at;
}

/** When the oldest is due to leave. */
export function rejectionsEndAt({ tally }: Store): number | undefined {
  return tally.oldestRejectionAt === undefined ? undefined : tally.oldestRejectionAt + KEPT_MS;
}
