// The public URL: find the webhook, verify, dedupe, store, and only then answer 200.
import type { Env } from "../contract/env";
import { mailboxOf } from "../contract/stubs";
import { requestBodies } from "../http/bodies";
import { type Arrival, arrivalOf, type Outcome } from "../mailbox/arrivals";
import type { WebhookRecord } from "../mailbox/storage/records";
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import { inspect } from "../providers";
import type { Answer, Inbound } from "../providers/types";
import { recordRefusal } from "./refuse";
import { inStorm, knownRepeat, noteRepeat, type Sender } from "./repeats";
import { cachedSettings, type Settings, settingsAfter, takeTicket } from "./settings";
import { receivedBody, submit } from "./submit";
import { headersOf, type Target, unknownWebhook, webhookAt } from "./target";

/** KV may answer only under settings this fresh, as it cannot check their revision. */
const FRESH_MS: number = 5000;
const MAX_RELOADS: number = 4;

interface Hook extends Sender {
  target: Target;
  /** Settings with a later ticket were loaded after this request came. */
  ticket: number;
}

export async function receive(request: Request, target: Target, env: Env, ctx: Sender["ctx"]): Promise<Response> {
  const hook: Hook = { env, ctx, agent: target.agent, target, ticket: takeTicket() };
  const cached = cachedSettings(target.agent);
  const known = cached && webhookAt(cached, target);
  let settings = known ? cached : await settingsAfter(env, target.agent, hook.ticket);
  if (!known && !webhookAt(settings, target)) throw unknownWebhook();

  const headers = headersOf(request);
  return requestBodies.readRequest(request, LIMITS.bodyBytes, async (body) => {
    const inbound: Inbound = { method: request.method, url: target.url, headers, body };
    for (let reloads = 0; reloads < MAX_RELOADS; reloads++) {
      const response = await answer(hook, settings, inbound);
      if (response) return response;
      settings = await settingsAfter(env, target.agent, Math.max(hook.ticket, settings.ticket));
    }
    throw new Error("The webhook's settings kept changing.");
  });
}

/** Null when the answer needs newer settings. Only a store is checked by the mailbox, so all else needs fresh ones. */
async function answer(hook: Hook, settings: Settings, inbound: Inbound): Promise<Response | null> {
  const found = webhookAt(settings, hook.target);
  if (!found) throw unknownWebhook();
  const { webhook, path } = found;
  const verdict = await inspect(inbound, webhook, { now: Date.now(), fetch: (url, init) => fetch(url, init) });

  if (verdict.kind === "event") {
    const arrival = arrivalOf(webhook, inbound, path, verdict);
    if (inStorm(hook, arrival) && Date.now() - settings.loadedAt > FRESH_MS && settings.ticket < hook.ticket)
      return null;
    const outcome = await dedupeAndStore(hook, arrival, inbound.body);
    if (outcome.outcome === "stale") return null;
    const body = receivedBody(arrival, outcome);
    const headers: Record<string, string> =
      "id" in outcome && outcome.id ? { "x-hookhold-delivery-id": outcome.id } : {};
    return verdict.answer
      ? respond(verdict.answer, headers)
      : new Response(JSON.stringify(body), { headers: { "content-type": "application/json", ...headers } });
  }

  if (settings.ticket < hook.ticket) return null;
  if (verdict.kind === "handshake") {
    const taken =
      !verdict.secret ||
      (await mailboxOf(hook.env, hook.agent).takeSecret(webhook.id, webhook.revision, verdict.secret));
    return taken ? respond(verdict.answer) : null;
  }
  return refuse(hook, webhook, inbound, path, verdict.answer);
}

/** KV first while a webhook is repeating, the mailbox as the authority, and KV again if the mailbox cannot be reached. */
async function dedupeAndStore(hook: Hook, arrival: Arrival, body: Uint8Array): Promise<Outcome> {
  const known = inStorm(hook, arrival) && (await knownRepeat(hook, arrival, "quick"));
  if (known) return known;
  try {
    const outcome = await submit(hook, arrival, body);
    if (outcome.outcome === "duplicate") noteRepeat(hook, arrival, outcome.id);
    return outcome;
  } catch (fault) {
    const repeat = await knownRepeat(hook, arrival, "patient");
    if (repeat) return repeat;
    throw fault;
  }
}

async function refuse(
  hook: Hook,
  webhook: WebhookRecord,
  inbound: Inbound,
  path: string,
  own?: Answer,
): Promise<Response> {
  // A browser or a crawler is not worth the owner's attention, but a GET with a query may be a handshake gone wrong.
  if (!own && !["POST", "PUT", "PATCH"].includes(inbound.method) && !inbound.url.includes("?")) {
    throw new RelayError(405, "method_not_allowed", "This is a webhook's URL. Send events to it with POST.");
  }
  await recordRefusal(hook, webhook, inbound, path);
  if (own) return respond(own);
  const next = `The owner can see why with: hookhold webhooks rejections ${webhook.id}`;
  throw new RelayError(401, "invalid_signature", `The signature is missing, wrong or too old. ${next}`);
}

function respond({ status, headers, body }: Answer, more: Record<string, string> = {}): Response {
  return new Response(body, { status, headers: { ...headers, ...more } });
}
