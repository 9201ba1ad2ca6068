// The APIs of the senders that a webhook can be connected to. The command line and the mailbox both call them.
import type { SenderId } from "../protocol/senders";
import { gitea } from "./gitea";
import { github } from "./github";
import { gitlab } from "./gitlab";
import { stripe } from "./stripe";
import type { Sender } from "./types";

/** By provider. */
export const SENDERS: Record<SenderId, Sender> = { github, gitlab, gitea, stripe };

/** A sender's clock, and the moment at which it logs a request, may be this far from the relay's. */
export const CLOCK_MARGIN_MS = 60_000;
/** The relay keeps an identifier for at least this long, so it cannot tell of an older event whether it came. */
export const IDENTIFIERS_KEPT_MS = 7 * 86_400_000;

export function senderOf(provider: string): Sender | undefined {
  return Object.hasOwn(SENDERS, provider) ? SENDERS[provider as SenderId] : undefined;
}

/** How far back a whole catch-up looks, unless it is told. `gapStarts` are those of the webhook's open gaps. */
export function wholeLogSince({ memoryMs }: Sender, createdAt: number, gapStarts: number[], now: number): number {
  return Math.max(createdAt, now - memoryMs, Math.min(now - IDENTIFIERS_KEPT_MS, ...gapStarts) - CLOCK_MARGIN_MS);
}
