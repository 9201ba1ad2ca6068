// A wait as the API shows it, and who may see it. Its `context` is JSON text here, which the Worker puts in place.

import { isSealed, WRONG_KEY } from "../../contract/vault";
import { warningOf } from "../../protocol/advice";
import { doubtsAbout } from "../../protocol/caveats";
import { WAITS } from "../../protocol/limits";
import type { Wait, WaitSummary } from "../../protocol/schemas/waits";
import { iso, isoOrNull } from "../../protocol/time";
import { OWNER } from "../access/allowances";
import { eventJson } from "../dispatch/sockets/frames";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import type { WaitRow } from "../storage/waits";
import { expiryOf } from "../waits/waits";
import { stalledWarning } from "./consumer-warnings";
import type { Uses } from "./types";

export type WaitViewContext = Uses<
  | "agent"
  | "origin"
  | "party"
  | "share"
  | "deliveries"
  | "renderer"
  | "waits"
  | "webhooks"
  | "consumers"
  | "tokens"
  | "quota"
>;

const GONE =
  "Its event has been erased, or removed for room. That can happen once it has been read, or if narrow tokens' waits held too many unread ones.";

export function isOwn({ party }: Uses<"party">, wait: WaitRow): boolean {
  return party === OWNER || party === wait.party;
}

/** A bound token sees its own waits, and those that notify its consumers. */
export function maySee(context: Uses<"party" | "share">, wait: WaitRow): boolean {
  const { share } = context;
  return share.isWhole || isOwn(context, wait) || share.consumers().some(({ id }) => id === wait.settings.notify);
}

export function waitSummary(context: WaitViewContext, wait: WaitRow): WaitSummary {
  const { id, status, settings, createdAt, endedAt, deliveryId, problem, refusedAt } = wait;
  const { filter = null, since = null, notify = null, url = false } = settings;
  const times = { createdAt: iso(createdAt), expiresAt: iso(expiryOf(wait)), endedAt: isoOrNull(endedAt) };
  const refusal =
    refusedAt !== undefined &&
    status !== "matched" &&
    `A request to its URL got 502 at ${iso(refusedAt)}, as there was no room for it. Its sender may not try again.`;
  const warning = warningOf(problem, refusal, ...(status === "waiting" ? doubtsOf(context, wait) : []));
  return {
    id,
    status,
    ...times,
    filter,
    since,
    notify,
    context: settings.context ?? "null",
    hasUrl: url,
    deliveryId,
    warning,
  };
}

/** What may keep a live wait from doing what its maker wants. */
function doubtsOf(
  { share, webhooks, consumers, tokens, quota }: WaitViewContext,
  wait: WaitRow,
): (string | false | undefined)[] {
  const { filter, notify } = wait.settings;
  const notified = notify === undefined ? undefined : consumers.find(notify);
  const maker = wait.madeBy === undefined ? undefined : tokens.get(wait.madeBy);
  // A grant's own expiry moves on at each refresh.
  const tokenEndsAt = (maker?.grant ? maker.grant.endsAt : maker?.expiresAt) ?? NEVER;
  return [
    // Which webhooks there are is not for a bound token to learn.
    ...(share.isWhole
      ? doubtsAbout(
          filter,
          webhooks.all().map(({ id }) => id),
        )
      : []),
    notified && notified.createdAt === wait.notifiedCreatedAt
      ? stalledWarning([notified])
      : notify && `The consumer "${notify}" was deleted, so it will not be notified.`,
    !quota.canKeepUnread(wait.party, 1) &&
      `Too many events of narrow tokens' waits are unread, so ${wait.callback ? "its URL answers 502" : "its event may be evicted unread"}. Read or cancel the matched waits.`,
    tokenEndsAt < expiryOf(wait) && `The token that made it expires at ${iso(tokenEndsAt)}, which cancels the wait.`,
  ];
}

/** With its URL and its event, which then counts as read. */
export function waitView(context: WaitViewContext, wait: WaitRow): Wait {
  const { agent, origin, share, deliveries, renderer, waits } = context;
  const secret = isOwn(context, wait) ? wait.callback?.secret : undefined;
  const url = secret && !isSealed(secret) ? `${origin}/hooks/${agent.get().id}/${WAITS}/${secret}` : undefined;
  const row = wait.seq === undefined ? undefined : deliveries.get(wait.seq);
  const isShown = row !== undefined && share.visible([row]).length > 0;
  const earlier = wait.status !== "matched" && isOwn(context, wait) ? wait.earlier : undefined;
  const summary = waitSummary(context, wait);
  const warning = warningOf(
    summary.warning,
    earlier &&
      `A matching event, ${earlier}, came before this wait, and so did not count. If it is yours, cancel the wait, and make it again with "since".`,
    isSealed(secret) && `Its URL still works, but cannot be shown: ${WRONG_KEY}.`,
    wait.status === "matched" && !isShown && (row ? "Its event went to none of this token's consumers." : GONE),
  );
  if (!isShown) return { ...summary, url, earlier, warning };
  waits.noteRead(wait);
  const rendered = renderer.render(row, null, new Budget());
  const event = { attempt: 1, replay: false, ...JSON.parse(eventJson(rendered)) } as Wait["event"];
  return { ...summary, url, event, warning };
}
