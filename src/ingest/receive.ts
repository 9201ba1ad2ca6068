// The public URL: find the webhook, verify, dedupe, store, and only then answer 200.

import { arrivalOf } from "../contract/arrival";
import type { Env } from "../contract/env";
import type { Arrival, Outcome } from "../contract/mailbox";
import { withoutSealedOverlaps } from "../contract/secret-fields";
import { callMailbox } from "../contract/stubs";
import { surroundingsOf } from "../contract/surroundings";
import { isSealed, unreadable } from "../contract/vault";
import type { WebhookRecord } from "../contract/webhook";
import { requestBodies } from "../http/bodies";
import { command } from "../protocol/advice";
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { PROBE_PATH } from "../protocol/senders";
import { inspect, liveSecrets } from "../providers";
import type { Inbound, Verdict } from "../providers/types";
import { responseTo, storedAnswer, wrongMethodAnswer } from "./answers";
import { isPreflight, preflightAnswer } from "./cors";
import { recordRejection } from "./rejections";
import { canUseKv, isRepeating, knownRepeat, noteRepeat, type Sender, writeKey } from "./repeats";
import { cachedSettings, nextTick, type Settings, settingsAfter } from "./settings";
import { submit } from "./submit";
import { headersOf, type Target, unknownWebhook, webhookAt } from "./target";

/** KV cannot check the settings' revision, so it may answer only under settings that were loaded this recently. */
const FRESH_MS = 5000;
const MAX_RELOADS = 4;

interface Hook extends Sender {
  target: Target;
  /** Settings with a later tick were loaded after this request came. */
  tick: number;
}

/** A function, so that the wait for a handler's reply starts only once the request's body has been let go. */
type Respond = () => Response | Promise<Response>;

export async function receive(request: Request, target: Target, env: Env, ctx: Sender["ctx"]): Promise<Response> {
  const hook: Hook = { env, ctx, agent: target.agent, target, tick: nextTick() };
  const cached = cachedSettings(target.agent);
  const known = cached && webhookAt(cached, target);
  let settings = known ? cached : await settingsAfter(env, target.agent, hook.tick);
  if (!known && !webhookAt(settings, target)) throw unknownWebhook();

  const headers = headersOf(request);
  const respond = await requestBodies.readRequest(request, LIMITS.bodyBytes, async (body) => {
    const inbound: Inbound = { method: request.method, url: target.url, headers, body };
    for (let reloads = 0; reloads < MAX_RELOADS; reloads++) {
      const answered = await answer(hook, settings, inbound);
      if (answered) return answered;
      settings = await settingsAfter(env, target.agent, Math.max(hook.tick, settings.tick));
    }
    throw new Error("The webhook's settings kept changing.");
  });
  return respond();
}

/**
 * Returns null when the settings must be reloaded first. The mailbox checks the settings' revision only when it stores
 * an event, so a 401, a 404 or a handshake needs settings that were loaded after the request came.
 */
async function answer(hook: Hook, settings: Settings, inbound: Inbound): Promise<Respond | null> {
  const found = webhookAt(settings, hook.target);
  if (!found) throw unknownWebhook();
  const { path } = found;
  const webhook = withoutSealedOverlaps(found.webhook);
  // A request that a sealed secret might have verified gets 502 and never 401, so that its sender tries again.
  const locked = (): null => {
    if (settings.tick < hook.tick) return null;
    throw unreadable("The webhook's secret");
  };
  if (isSealed(webhook.secret)) return locked();
  const verdict = await inspect(inbound, webhook, surroundingsOf(webhook, inbound, path, Date.now()));
  if (verdict.kind !== "event" && isSealed(webhook.verifyToken)) return locked();
  if (verdict.kind === "refused" && liveSecrets(found.webhook, Date.now()).some(isSealed)) return locked();

  if (verdict.kind === "event" && path === PROBE_PATH && webhook.source) {
    if (settings.tick < hook.tick) return null;
    await callMailbox(hook.env, hook.agent, (mailbox) => mailbox.noteReached(webhook.id));
    return () => new Response(null, { status: 204 });
  }
  if (verdict.kind === "event") {
    const arrival = arrivalOf(webhook, inbound, path, verdict);
    if (isRepeating(hook, arrival) && Math.abs(Date.now() - settings.loadedAt) > FRESH_MS && settings.tick < hook.tick)
      return null;
    const outcome = await dedupeAndStore(hook, arrival, inbound.body, webhook);
    return outcome.outcome === "stale" ? null : () => storedAnswer(hook, webhook, verdict, arrival, outcome);
  }

  if (settings.tick < hook.tick) return null;
  if (verdict.kind === "handshake") {
    const { secret } = verdict;
    const taken =
      !secret ||
      (await callMailbox(hook.env, hook.agent, (mailbox) => mailbox.takeSecret(webhook.id, webhook.revision, secret)));
    return taken ? () => responseTo(verdict.answer) : null;
  }
  if (verdict.kind === "challenge") return () => responseTo(verdict.answer);
  if (isPreflight(inbound)) return () => preflightAnswer(webhook, inbound);
  return reject(hook, webhook, inbound, path, verdict);
}

/** The mailbox decides what is a duplicate. KV is asked before it while a webhook is repeating, and after it if it fails. */
async function dedupeAndStore(
  hook: Hook,
  arrival: Arrival,
  body: Uint8Array,
  { reply }: WebhookRecord,
): Promise<Outcome> {
  const known = isRepeating(hook, arrival) && (await knownRepeat(hook, arrival, body, "quick"));
  if (known) return known;
  try {
    const wishes = { wantsKv: canUseKv(hook, arrival) || undefined, wantsReply: reply && true };
    const outcome = await submit(hook, { ...arrival, ...wishes }, body);
    if (outcome.outcome === "stored" && outcome.writeToKv) writeKey(hook, arrival, body, outcome.id);
    if (outcome.outcome === "duplicate" && !outcome.isConflict) noteRepeat(hook, arrival, body, outcome.id);
    return outcome;
  } catch (fault) {
    const repeat = await knownRepeat(hook, arrival, body, "patient");
    if (repeat) return repeat;
    throw fault;
  }
}

async function reject(
  hook: Hook,
  webhook: WebhookRecord,
  inbound: Inbound,
  path: string,
  { answer: own, wrongMethod }: Extract<Verdict, { kind: "refused" }>,
): Promise<Respond> {
  // A browser or a crawler is not worth the owner's attention, but a GET with a query may be a handshake gone wrong.
  const isStray = !own && !["POST", "PUT", "PATCH"].includes(inbound.method) && !inbound.url.includes("?");
  if (!isStray) await recordRejection(hook, webhook, inbound, path);
  if (isStray || (wrongMethod && !own)) return () => wrongMethodAnswer(webhook, inbound.method);
  if (own) return () => responseTo(own);
  const next = `The owner can see why in the webhook's rejections ${command(`webhooks rejections ${webhook.id}`)}.`;
  throw new RelayError(401, "invalid_signature", `The signature is missing, wrong or too old. ${next}`);
}
