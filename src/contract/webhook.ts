import { createHash } from "node:crypto";
import type { WebhookRecord } from "../mailbox/storage/records";

/** The provider `none` checks nothing, so its URL ends in a key that cannot be guessed, even from a weak secret. */
export function keySegment({ provider, uid, createdAt }: WebhookRecord, secret: string): string {
  if (provider !== "none") return "";
  return `/${createHash("sha256").update(`${uid} ${createdAt} ${secret}`).digest("hex").slice(0, 32)}`;
}

export function webhookUrl(origin: string, agent: string, webhook: WebhookRecord): string {
  return `${origin}/hooks/${agent}/${webhook.id}${keySegment(webhook, webhook.secret)}`;
}
