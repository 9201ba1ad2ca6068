// A webhook's `source` and `catchUp`: checking them, acting on a change, and showing how catching up is going.
import { isSealed, WRONG_KEY } from "../../contract/vault";
import { type WebhookRecord, webhookUrl } from "../../contract/webhook";
import { checkNewAddress } from "../../http/address";
import { command } from "../../protocol/advice";
import { invalid } from "../../protocol/errors";
import type { Webhook, WebhookInput } from "../../protocol/schemas/webhooks";
import { iso } from "../../protocol/time";
import { senderOf } from "../../senders";
import { appOf } from "../../senders/github";
import { apiUrlOf, cleanSource } from "../../senders/source";
import { canSweep } from "../catch-up/sweep-steps";
import type { Uses } from "./types";

export type SourceContext = Uses<"env" | "origin" | "agent" | "gaps" | "judge" | "sweeps" | "wanted">;

export const OWN_IDENTIFIER = "catching up tells events apart by the sender's own identifier";
const UNSET_TOKEN = "Give the token again, or unset it";
/** A change of one of these may be what a missing event was waiting for. */
const RESTARTING: string[] = ["secret", "enabled", "source", "catchUp"];

/** Returns `after` with its source in its usual spelling, or refuses what cannot hold together. */
export function withCheckedSource(
  { env }: Pick<SourceContext, "env">,
  before: WebhookRecord,
  after: WebhookRecord,
  given: WebhookInput,
): WebhookRecord {
  const sender = senderOf(after.provider);
  if (!after.source) {
    if (after.catchUp) throw invalid("catchUp", "needs a source, which says where the webhook is registered");
    return after;
  }
  if (!sender) throw invalid("source", "is only for the providers github, gitlab, gitea and stripe");
  if (before.provider !== after.provider && !given.source)
    throw invalid("source", "is that of another provider. Give a new one, or unset it");
  const isSameHook = after.source.hookId !== undefined && after.source.hookId === before.source?.hookId;
  const source = cleanSource(sender, {
    ...after.source,
    origin: after.source.origin ?? (isSameHook ? before.source?.origin : undefined),
  });
  if (!after.catchUp) return { ...after, source };

  if (!sender.log) throw invalid("catchUp", `${sender.name}'s API cannot list or resend what it has sent`);
  if (after.dedupe !== undefined)
    throw invalid(given.catchUp ? "catchUp" : "dedupe", `${OWN_IDENTIFIER}, so dedupe and catchUp cannot both be set`);
  const apiUrl = apiUrlOf(sender, source);
  if (given.catchUp) checkNewAddress("source.apiUrl", apiUrl, env);
  else if (before.provider !== after.provider || apiUrl !== apiUrlOf(sender, before.source ?? {}))
    throw invalid("catchUp", `the token was given for another API, and goes to no other. ${UNSET_TOKEN}`);
  return { ...after, source };
}

export function sourceWarning(webhook: WebhookRecord, given: WebhookInput): string | undefined {
  return given.catchUp && webhook.source && appOf(webhook.source)
    ? "An App's private key is no narrow token: it can do all that the App can."
    : undefined;
}

/** For a secret that was changed through the API alone. `connect` and `rotate` mark the source while they change both ends. */
export function oneEndWarning({ id, source, provider }: WebhookRecord): string | undefined {
  if (!source || source.unfinished) return undefined;
  const both = `The command line changes it at both ends ${command(`webhooks rotate ${id}`)}.`;
  return `This changes the secret only here, so see that ${senderOf(provider)?.name} has the same. ${both}`;
}

/** Call this once `after` is stored. `before` is unset for a new webhook. */
export function noteSaved(
  context: SourceContext,
  before: WebhookRecord | undefined,
  after: WebhookRecord,
  changed: string[],
): void {
  const { gaps, sweeps } = context;
  if (before) gaps.noteChange(before, after);
  if (before && !changed.some((field) => RESTARTING.includes(field))) return;
  if (
    before?.source &&
    (before.source.target !== after.source?.target || before.source.apiUrl !== after.source?.apiUrl || !after.source)
  )
    sweeps.forget(before);
  if (!after.catchUp && !before?.catchUp) return;
  const { last, throttledUntil } = sweeps.of(after);
  sweeps.update(after, {
    url: ownUrl(context, after),
    sweep: undefined,
    last: last && { ...last, error: null },
    throttledUntil: changed.includes("catchUp") ? undefined : throttledUntil,
  });
  if (canSweep(after)) sweeps.beginWhole(after, ownUrl(context, after));
}

export function ownUrl({ origin, agent }: Pick<SourceContext, "origin" | "agent">, webhook: WebhookRecord): string {
  return webhookUrl(origin, agent.get().id, webhook);
}

export function catchUpView(
  { env, origin, gaps, judge, sweeps }: SourceContext,
  webhook: WebhookRecord,
): Pick<Webhook, "hasMoved" | "catchesUp" | "catchingUp" | "lastCatchUp" | "gaps"> {
  const { source, catchUp, provider, createdAt } = webhook;
  const { sweep, last } = source ? sweeps.of(webhook) : { sweep: undefined, last: undefined };
  const nothing = { at: createdAt, listed: 0, missing: 0, requested: 0, lost: 0 };
  const error = `Its token cannot be read: ${WRONG_KEY}. Put the right key back, or give the token again.`;
  const shown = isSealed(catchUp?.token) ? { ...nothing, ...last, error } : last;
  const { retriesMs = 0 } = senderOf(provider) ?? {};
  const open = gaps.of(webhook).gaps.filter(({ from, to, cause }) => to - from >= retriesMs || cause === "restored");
  const reach = open.length > 0 ? judge.reachOf(webhook) : 0;
  return {
    // With no PUBLIC_URL, a relay may have several addresses that all work.
    hasMoved: Boolean(env.PUBLIC_URL && source?.origin && source.origin !== new URL(origin).origin),
    catchesUp: catchUp !== undefined,
    catchingUp: sweep !== undefined && canSweep(webhook),
    lastCatchUp: shown ? { awaited: 0, ...shown, at: iso(shown.at) } : null,
    gaps: open.map(({ from, to, cause }) => ({
      from: iso(from),
      to: iso(to),
      cause,
      reach: from >= reach ? "all" : to > reach ? "part" : "none",
    })),
  };
}
