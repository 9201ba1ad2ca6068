// Catching up: with the stored token, or for a caller that reads the sender's log with a token of its own.
import { isWebhookLocked } from "../../contract/secret-fields";
import { isSealed, unreadable } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import { command } from "../../protocol/advice";
import { RelayError } from "../../protocol/errors";
import type { SentEvent } from "../../protocol/schemas/catch-up";
import { iso, parseTime } from "../../protocol/time";
import { senderOf, wholeLogSince } from "../../senders";
import type { Sender } from "../../senders/types";
import type { Reading } from "../catch-up/judge";
import { OWN_IDENTIFIER, ownUrl } from "./source-settings";
import type { Operations, Uses } from "./types";
import { viewOf, type WebhookContext } from "./webhooks";

type Context = WebhookContext & Uses<"quota">;

export const catchUpOperations: Operations<"catchUp" | "findMissing" | "reportCatchUp" | "dismissGaps", Context> = {
  catchUp(context, { id, since, includeDisabled }) {
    const { clock, sweeps } = context;
    const webhook = requireReady(context, id);
    if (!webhook.catchUp) {
      const ways = `Give it one, or catch up from the command line with your own ${command(`webhooks catch-up ${id}`)}.`;
      throw new RelayError(409, "no_catch_up_token", `The webhook "${id}" has no token for its sender's API. ${ways}`);
    }
    if (isSealed(webhook.catchUp.token)) throw unreadable("The webhook's token");
    if (context.quota.fullness() >= 1)
      throw new RelayError(409, "mailbox_full", "The mailbox is full. The relay catches up once it has room.");
    const from = since === undefined ? undefined : (parseTime(since, clock.now) as number);
    sweeps.beginWhole(webhook, ownUrl(context, webhook), { since: from, includeDisabled });
    return viewOf(context, webhook);
  },

  findMissing(context, { id, events, hookUrl, hookSince, includeDisabled }) {
    const webhook = requireReady(context, id);
    const reading = { ...readingOf(context, webhook, hookUrl), hookSince, includeDisabled };
    const { missing, whileDisabled, tooOld } = context.judge.sort(webhook, events, reading);
    return {
      at: iso(context.clock.now),
      missing: idsOf(missing),
      whileDisabled: idsOf(whileDisabled),
      tooOld: idsOf(tooOld),
    };
  },

  reportCatchUp(context, { agent: _, id, since, startedAt, hookUrl, logFrom, ...counts }) {
    const { clock, judge, sweeps } = context;
    const webhook = requireReady(context, id);
    const [from, to] = [since, startedAt].map((time) => parseTime(time, clock.now)) as [number, number];
    if (counts.lost === 0) judge.closeGaps(webhook, from, to, { ...readingOf(context, webhook, hookUrl), logFrom });
    const { last } = sweeps.of(webhook);
    // That the caller's token works says nothing of the stored one, and a look at the latest events nothing of older ones.
    const error = (webhook.catchUp && last?.error) ?? null;
    const isWhole = from <= wholeLogSince(senderOf(webhook.provider) as Sender, webhook.createdAt, [], to);
    const lost = Math.max(counts.lost, isWhole ? 0 : (last?.lost ?? 0));
    sweeps.update(webhook, { last: { at: clock.now, ...counts, lost, error } });
    return viewOf(context, webhook);
  },

  dismissGaps(context, { id }) {
    const { webhooks, gaps, sweeps, wanted } = context;
    const webhook = webhooks.require(id);
    gaps.close(webhook, 0, () => true);
    wanted.dismiss(webhook);
    const { last } = sweeps.of(webhook);
    if (last?.lost) sweeps.update(webhook, { last: { ...last, lost: 0 } });
    return viewOf(context, webhook);
  },
};

function requireReady({ webhooks }: Context, id: string): WebhookRecord {
  const webhook = webhooks.require(id);
  const sender = senderOf(webhook.provider);
  const cannot = (why: string): RelayError => new RelayError(409, "cannot_catch_up", why);
  if (!sender)
    throw cannot(`Catching up is for GitHub, GitLab and Stripe, and "${id}" has the provider ${webhook.provider}.`);
  if (!sender.log)
    throw cannot(
      `${sender.name}'s API cannot list or resend what it has sent. Use the webhook's recent deliveries there.`,
    );
  if (!webhook.source) {
    const update = command(`webhooks update ${id} --source ${sender.targetOf ? "OWNER/REPO" : "stripe"}`);
    throw cannot(`The webhook "${id}" has no source. Say where it is registered ${update}.`);
  }
  if (webhook.dedupe !== undefined)
    throw cannot(`Unset the webhook's dedupe ${command(`webhooks update ${id} --unset dedupe`)}: ${OWN_IDENTIFIER}.`);
  if (!webhook.enabled) throw new RelayError(409, "webhook_disabled", `Enable the webhook "${id}" first.`);
  if (isWebhookLocked(webhook)) throw unreadable("The webhook's secret");
  return webhook;
}

function readingOf(context: Context, webhook: WebhookRecord, hookUrl: string | undefined): Reading {
  return { isElsewhere: hookUrl !== undefined && hookUrl !== ownUrl(context, webhook) };
}

function idsOf(events: SentEvent[]): string[] {
  return events.map(({ id }) => id);
}
