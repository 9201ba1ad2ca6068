// The latest requests that did not verify, kept so that the owner can see why, and recover them once the secret is right.
import type { RejectedRequest, Rejection } from "../../contract/mailbox";
import { KEPT_PER_WEBHOOK, rejectionAllowance } from "../../contract/rejection";
import type { WebhookRecord } from "../../contract/webhook";
import type { TokenBucket } from "../../runtime/token-bucket";
import type { Notices } from "../notices/notices";
import type { Activity } from "../storage/activity";
import type { Clock } from "../storage/clock";
import type { RejectionRow, RejectionTable } from "../storage/rejections";
import type { Webhooks } from "../storage/settings";

const KEPT_BYTES: number = 16 * 1024 * 1024;
const KEPT_MS: number = 7 * 86_400_000;

interface Dependencies {
  clock: Clock;
  table: RejectionTable;
  webhooks: Webhooks;
  activity: Activity;
  notices: Notices;
}

export class Rejections {
  /** By webhook uid. Each of the Worker's isolates has an allowance of its own, and this one bounds them together. */
  private readonly allowances: Map<string, TokenBucket> = new Map();

  constructor(private readonly deps: Dependencies) {}

  record(rejection: Rejection): void {
    const { clock, table, webhooks, activity, notices } = this.deps;
    const webhook = webhooks.all().find(({ uid }) => uid === rejection.webhook);
    if (!webhook) return;
    if (!this.allowances.has(webhook.uid)) this.allowances.set(webhook.uid, rejectionAllowance());
    if (!this.allowances.get(webhook.uid)?.take(clock.now)) return;
    table.insert(rejection, clock.now);
    table.keepLatest(webhook.uid, KEPT_PER_WEBHOOK);
    while (table.bytes > KEPT_BYTES) table.deleteOldest();
    activity.count("rejected", rejection.count);
    notices.webhookRejecting(webhook, rejection.reason);
  }

  /** Newest first. */
  list({ uid }: WebhookRecord): RejectionRow[] {
    return this.deps.table.list(uid, this.deps.clock.now - KEPT_MS);
  }

  request(rejection: RejectionRow): RejectedRequest | null {
    return this.deps.table.request(rejection);
  }

  /** Returns false if the rejection was gone already. */
  delete(rejection: RejectionRow): boolean {
    return this.deps.table.delete(rejection);
  }

  deleteAllOf({ uid }: WebhookRecord): void {
    this.deps.table.deleteAllOf(uid);
  }

  deleteExpired(): void {
    const { clock, table } = this.deps;
    if ((this.expiresAt ?? Number.POSITIVE_INFINITY) <= clock.now) table.deleteUpTo(clock.now - KEPT_MS);
  }

  /** When the oldest rejection expires. */
  get expiresAt(): number | undefined {
    const { oldestAt } = this.deps.table;
    return oldestAt === undefined ? undefined : oldestAt + KEPT_MS;
  }
}
