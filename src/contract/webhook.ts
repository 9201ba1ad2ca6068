import { createHash } from "node:crypto";
import type { StoredWebhook } from "../protocol/schemas/webhooks";

/** A webhook as its mailbox stores it and the Worker caches it. */
export interface WebhookRecord extends StoredWebhook {
  /** New with every change, so that the mailbox can tell when the Worker verified under old settings. */
  revision: string;
  /** A handshake brought the secret, and the owner has yet to see it. */
  secretUnseen?: boolean;
}

/** The provider `none` checks nothing, so its URL ends in a key that cannot be guessed, even from a weak secret. */
export function keySegment({ provider, uid, createdAt }: WebhookRecord, secret: string): string {
  if (provider !== "none") return "";
  return `/${createHash("sha256").update(`${uid} ${createdAt} ${secret}`).digest("hex").slice(0, 32)}`;
}

export function webhookUrl(origin: string, agent: string, webhook: WebhookRecord): string {
  return `${origin}/hooks/${agent}/${webhook.id}${keySegment(webhook, webhook.secret)}`;
}
