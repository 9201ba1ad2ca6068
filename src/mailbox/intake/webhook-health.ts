// How each webhook's latest real request went. A test event is signed with the relay's own secret, so it proves nothing.
import { isWebhookLocked } from "../../contract/secret-fields";
import type { WebhookRecord } from "../../contract/webhook";
import type { StoredWebhookHealth, Webhook } from "../../protocol/schemas/webhooks";
import type { BufferedMap } from "../storage/buffered-map";
import type { Clock } from "../storage/clock";
import { REJECTIONS_KEPT_MS } from "../storage/rejections";

/** Signed events count as arriving for this long after the latest. */
const ARRIVING_MS = 6 * 3_600_000;

export class WebhookHealth {
  /** Grows whenever a webhook may have started or stopped failing. */
  flips: number = 0;

  /** `latest` is by webhook uid. */
  constructor(
    private readonly latest: BufferedMap<StoredWebhookHealth>,
    private readonly clock: Clock,
  ) {}

  of({ uid }: WebhookRecord): StoredWebhookHealth {
    return this.latest.get(uid) ?? {};
  }

  /** Null forgets the webhook. */
  set({ uid }: WebhookRecord, health: StoredWebhookHealth | null): void {
    if (this.latest.get(uid)?.status !== health?.status || health?.status === "failing") this.flips += 1;
    this.latest.set(uid, health);
  }

  /** A refusal counts for as long as its request is kept, which is as long as the owner can act on it. */
  statusOf(webhook: WebhookRecord): Webhook["health"]["status"] {
    if (isWebhookLocked(webhook)) return "failing";
    const { status = "unknown", rejectedAt = 0 } = this.of(webhook);
    return status === "failing" && rejectedAt <= this.clock.now - REJECTIONS_KEPT_MS ? "unknown" : status;
  }

  /** Anyone who finds the URL can post to it with no signature. That says nothing of a sender whose events are arriving. */
  isJunk(webhook: WebhookRecord, isSigned: boolean): boolean {
    const { status, verifiedAt = 0 } = this.of(webhook);
    return !isSigned && status === "ok" && this.clock.now - verifiedAt < ARRIVING_MS;
  }

  /** Whether the webhook has only a stand-in for the secret that its provider makes. */
  awaitsSecret(webhook: WebhookRecord): boolean {
    return webhook.awaitingSecret ?? (this.of(webhook).verifiedAt ?? 0) < (webhook.standInFrom ?? 0);
  }

  noteVerified(webhook: WebhookRecord): void {
    const { status, verifiedAt, rejectedAt, unidentified } = this.of(webhook);
    if (status === "ok" && verifiedAt === this.clock.now) return;
    if (status === "failing") this.flips += 1;
    this.latest.set(webhook.uid, { status: "ok", verifiedAt: this.clock.now, rejectedAt, unidentified }, "lazy");
  }

  /** Like `noteVerified`, for a request that stores nothing else. */
  noteReached(webhook: WebhookRecord): void {
    this.set(webhook, { ...this.of(webhook), status: "ok", verifiedAt: this.clock.now, reason: undefined });
  }

  /** Counts the events in a row in which the webhook's own `dedupe` found no identifier. True starts the count again. */
  noteIdentified(webhook: WebhookRecord, isIdentified: boolean): void {
    const { unidentified = 0, ...rest } = this.of(webhook);
    if (!isIdentified || unidentified > 0)
      this.set(webhook, isIdentified ? rest : { ...rest, unidentified: unidentified + 1 });
  }

  noteRejected(webhook: WebhookRecord, reason: string | undefined = this.of(webhook).reason): void {
    this.set(webhook, { ...this.of(webhook), status: "failing", rejectedAt: this.clock.now, reason });
  }

  /** A request that verified under the old settings says nothing about the new ones. */
  noteUnproven(webhook: WebhookRecord): void {
    if (this.of(webhook).status === "ok") this.set(webhook, { ...this.of(webhook), status: undefined });
  }
}
