// What an owner is told when a consumer's settings are valid, but will not do what they seem to.

import { attemptFormatOf, unsignedWarning } from "../../contract/attempt-format";
import { type Env, isOnFreePlan } from "../../contract/env";
import { command, warningOf } from "../../protocol/advice";
import { doubtsAbout, limitsOnWaiting } from "../../protocol/caveats";
import type { ConsumerRecord, Endpoint } from "../storage/consumers";
import { timeOf } from "../storage/ids";
import type { Uses } from "./types";
import { unseenPathsWarning } from "./unseen-paths";

export type WarningContext = Uses<
  "env" | "share" | "clock" | "webhooks" | "consumers" | "backlog" | "sockets" | "deliveries" | "subjects"
>;

const NO_CONTACT_EMAIL = "The relay is not set up to send email, so that address will not be told.";

const ONLY_VERIFIED =
  "On Cloudflare's free plan, email reaches that address only if it is verified in the relay's Cloudflare account.";

/** The warning for a consumer that is being saved. `changed` names its new settings, and is null for a new consumer. */
export function settingsWarning(
  context: WarningContext,
  consumer: ConsumerRecord,
  changed: string[] | null,
): string | undefined {
  const isNew = (setting: string): boolean => changed?.includes(setting) ?? true;
  const webhooks = context.share.isWhole ? context.webhooks.all().map(({ id }) => id) : [];
  const limits = !consumer.enabled && isNew("enabled") ? limitsOnWaiting(consumer) : [];
  return warningOf(
    ...(isNew("filter") ? doubtsAbout(consumer.filter, webhooks) : []),
    ["filter", "order", "transform", "batch"].some(isNew) && unseenPathsWarning(context, consumer),
    limits.length > 0 && ["Not every event is kept while it is disabled.", ...limits].join(" "),
    isNew("maxAgeSeconds") && expiryWarning(context, consumer),
    ["signing", "renamedHeaders"].some(isNew) && consumer.endpoint && unsignedWarning(consumer.endpoint),
    isNew("notifyEmail") && consumer.endpoint?.notifyEmail && contactWarning(context.env),
  );
}

/** For a rotation with an overlap. A scheme with room for one signature cannot honour it. */
export function overlapWarning(endpoint: Endpoint): string | undefined {
  const { signatures } = attemptFormatOf(endpoint);
  if (signatures.length === 0 || signatures.some(({ rotation }) => rotation)) return undefined;
  return "A request has room for one signature, so only the new secret signs from now on. Give it to the server now.";
}

function contactWarning(env: Env): string | false {
  return env.EMAIL ? isOnFreePlan(env) && ONLY_VERIFIED : NO_CONTACT_EMAIL;
}

/** Says which of the consumers that events were just queued for cannot take them now. */
export function stalledWarning(consumers: ConsumerRecord[]): string | undefined {
  return warningOf(
    ...consumers.map(({ id, enabled, endpoint }) => {
      const enable = command(`consumers enable ${id}`);
      if (!enabled) return `"${id}" is disabled, so its events wait until you enable it ${enable}.`;
      return (
        endpoint?.verificationError &&
        `"${id}" failed its challenge, so its events wait until you verify it again ${enable}.`
      );
    }),
  );
}

function expiryWarning({ clock, backlog }: WarningContext, consumer: ConsumerRecord): string | false {
  const { maxAgeSeconds } = consumer;
  const oldest = maxAgeSeconds === undefined ? undefined : backlog.oldestPendingSeq(consumer);
  const isPast = oldest !== undefined && timeOf(oldest) + (maxAgeSeconds as number) * 1000 <= clock.now;
  return isPast && "Some of its events have waited longer than that already, and fail at once. They can be replayed.";
}
