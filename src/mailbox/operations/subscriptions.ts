// MCP Events by webhook. A subscription is an ordinary endpoint, named after who asked for what, and to where.

import type { Reply } from "../../contract/egress";
import { checkAddress, checkNewAddress } from "../../http/address";
import { notFound, RelayError } from "../../protocol/errors";
import type { Checked, Output } from "../../protocol/operations";
import { iso } from "../../protocol/time";
import { withNewSecret } from "../../providers";
import { randomId, sha256 } from "../../runtime/random";
import { withTimeout } from "../../runtime/timeout";
import { chooserOf, OWNER, type Party } from "../access/allowances";
import {
  type Callback,
  CONTROL_TIMEOUT_MS,
  challengeFailure,
  controlRequest,
  failureReason,
} from "../dispatch/http/subscription";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Endpoint } from "../storage/consumers";
import { healthOf } from "./consumer-view";
import { addConsumer, checkRoomFor, retryNow } from "./consumers";
import { countMatches } from "./deliveries";

import { hasRelease, startOf } from "./event-cursor";
import { shapingOf } from "./event-polls";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<
  | "env"
  | "engine"
  | "clock"
  | "caller"
  | "shares"
  | "consumers"
  | "deliveries"
  | "schedule"
  | "health"
  | "faults"
  | "timers"
  | "pool"
  | "signals"
  | "backfills"
  | "removal"
  | "subscriptions"
  | "allowances"
  | "jobTotals"
  | "party"
  | "recount"
>;
type Subscribed = ConsumerRecord & { endpoint: Endpoint & Required<Pick<Endpoint, "subscription">> };

const DEFAULT_TTL_MS = 86_400_000;
const MIN_TTL_MS = 1000;
const MAX_TTL_MS = 7 * 86_400_000;
/** After a change of secret, requests carry both signatures for this long. */
const OVERLAP_MS = 5 * 60_000;

export const subscriptionOperations: Operations<"unsubscribe", Context> = {
  unsubscribe(context, input) {
    const id = idOf(context, input);
    const consumer = find(context, id);
    if (!consumer) throw notFound("subscription", id);
    context.removal.start(consumer);
    return { id, deleted: true };
  },
};

export const longSubscriptionOperations: LongOperations<"subscribe", Context> = {
  async subscribe(context, input) {
    const { env, engine, caller, party, consumers } = context;
    const shaping = shapingOf(input.arguments);
    const url = checkNewAddress("url", input.url, env, chooserOf(party));
    const id = idOf(context, input);
    const isVerified = engine.commit(() => {
      if (!find(context, id)) checkRoomFor(context, { id, enabled: true, ephemeral: true, madeBy: caller?.id });
      startOf(context, input);
      return consumers
        .live()
        .some(({ endpoint }) => endpoint?.url === url && endpoint.subscription?.token === (caller?.id ?? null));
    });
    if (!isVerified)
      await verify(context, { id, endpoint: { url, secret: input.secret, ...limitsOf(party).endpoint } });

    const truncated = engine.commit(() => {
      // The token may have been revoked during the challenge.
      context.shares.tokenOf(caller?.id);
      const known = find(context, id);
      if (known) renew(context, known, url, input);
      return known ? false : create(context, { id, ...shaping }, url, input);
    });
    await replay(context, id, input);
    return engine.commit(() => viewOf(context, id, truncated));
  },
};

function idOf({ env, caller }: Context, input: Checked<"unsubscribe">): string {
  const inOrder = (_: string, value: unknown): unknown =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value;
  const key = JSON.stringify([caller?.id, checkAddress("url", input.url, env), input.arguments], inOrder);
  return `sub_${sha256(key).toLowerCase().replace(/[-_]/g, "").slice(0, 20)}`;
}

function find({ consumers }: Context, id: string): Subscribed | undefined {
  const consumer = consumers.find(id);
  return consumer?.endpoint?.subscription ? (consumer as Subscribed) : undefined;
}

/** A narrow token's subscription takes none of the senders' room, and its URL is held to the rules for customers. */
function limitsOf(party: Party): { bestEffort?: true; isNarrow?: true; endpoint?: Pick<Endpoint, "ofCustomer"> } {
  return party === OWNER ? {} : { bestEffort: true, isNarrow: true, endpoint: { ofCustomer: true } };
}

function expiryFor({ clock, caller }: Context, { ttlMs = DEFAULT_TTL_MS }: Checked<"subscribe">): number {
  const granted = Math.min(MAX_TTL_MS, Math.max(MIN_TTL_MS, ttlMs ?? MAX_TTL_MS));
  return Math.min(clock.now + granted, caller?.expiresAt ?? NEVER);
}

async function verify({ engine, clock, pool, allowances, party }: Context, callback: Callback): Promise<void> {
  const challenge = randomId(32);
  const replied = new Promise<Reply>((record) =>
    engine.commit(() => {
      // A challenge goes to a URL of the client's choosing, so even the owner's client cannot have many sent.
      allowances.spend("challenges", party);
      if (!pool.hasConnection) throw new RelayError(502, "unavailable", "The relay has no free connection. Try again.");
      const request = controlRequest(callback, { type: "verification", challenge }, clock.now);
      pool.start({ run: (send) => send(request, CONTROL_TIMEOUT_MS), record }, () => {});
    }),
  );
  const reason = challengeFailure(await withTimeout(4 * CONTROL_TIMEOUT_MS, replied), challenge);
  if (reason)
    throw new RelayError(
      422,
      reason,
      `The callback did not answer the signed verification with its "challenge" (${reason}).`,
    );
}

/** Returns whether events after the client's cursor may be gone. */
function create(
  context: Context,
  draft: Pick<ConsumerRecord, "id" | "filter" | "transform" | "batch">,
  url: string,
  input: Checked<"subscribe">,
): boolean {
  const { caller, party, deliveries, schedule, allowances } = context;
  allowances.spendRequests(party);
  const { from, released, truncated } = startOf(context, input);
  const oldestScheduled = hasRelease(input.cursor) ? schedule.oldestComingAfter(released) : undefined;
  const oldestUnread = Math.min(from, oldestScheduled ?? NEVER);
  const replayFrom = oldestUnread <= deliveries.lastSeq ? oldestUnread : undefined;
  const subscription = {
    token: caller?.id ?? null,
    expiresAt: expiryFor(context, input),
    replayFrom,
  };
  // Its expiry ends a dead subscription, so no rule needs to disable it.
  const settings = { enabled: true, ephemeral: true, policy: { disableOn: {} } };
  const limits = limitsOf(party);
  const endpoint = { url, secret: input.secret, health: {}, subscription, ...limits.endpoint };
  const consumer = { ...draft, ...settings, ...limits, endpoint };
  checkRoomFor(context, consumer);
  addConsumer(context, consumer);
  return truncated;
}

/**
 * A renewal shows that the client is alive, so waiting retries go now, unless its token has used up its ration.
 * A consumer that its owner disabled stays so.
 */
function renew(context: Context, consumer: Subscribed, url: string, input: Checked<"subscribe">): void {
  const { clock, consumers, party, recount, jobTotals, allowances } = context;
  const { endpoint } = consumer;
  const secrets = withNewSecret({ ...endpoint, earlier: undefined }, input.secret, clock.now, OVERLAP_MS);
  const subscription = { ...endpoint.subscription, expiresAt: expiryFor(context, input) };
  const limits = limitsOf(party);
  const renewed = {
    ...consumer,
    ...limits,
    endpoint: { ...endpoint, ...limits.endpoint, ...secrets, url, subscription },
  };
  consumers.put(renewed);
  const requests = Math.min(1, jobTotals.retryingOf(renewed));
  if (allowances.availableAt("requests to endpoints", party, requests) <= clock.now) {
    allowances.spendRequests(party, requests);
    retryNow(context, renewed);
  }
  if (renewed.bestEffort !== consumer.bestEffort) recount.start(consumer, renewed);
}

/** Queues what came after the client's cursor. If a crash cuts this short, the next renewal does it. */
async function replay(context: Context, id: string, input: Checked<"subscribe">): Promise<void> {
  const { engine, consumers, deliveries, backfills } = context;
  const from = find(context, id)?.endpoint.subscription.replayFrom;
  if (from === undefined) return;
  const polledTo = hasRelease(input.cursor) ? engine.commit(() => startOf(context, input)) : undefined;
  // With `skipped`, an event that has come to it live meanwhile is not queued again.
  const selection = { filter: { consumer: id, status: "skipped" as const }, madeBy: context.caller?.id, polledTo };
  const range = { from, to: deliveries.lastSeq };
  const { matched } = await countMatches(context, selection, range);
  engine.commit(() => {
    const consumer = find(context, id);
    if (consumer?.endpoint.subscription.replayFrom === undefined) return;
    const subscription = { ...consumer.endpoint.subscription, replayFrom: undefined };
    consumers.put({ ...consumer, endpoint: { ...consumer.endpoint, subscription } });
    if (matched > 0) backfills.start(selection, range, matched);
  });
}

function viewOf(context: Context, id: string, truncated: boolean): Output<"subscribe"> {
  const consumer = find(context, id);
  if (!consumer) throw notFound("subscription", id);
  const { status, lastSuccessAt, lastStatusCode, lastError, failingSince } = healthOf(context, consumer);
  return {
    id,
    refreshBefore: iso(consumer.endpoint.subscription.expiresAt),
    cursor: context.subscriptions.cursorOf(consumer),
    truncated: context.subscriptions.takeGap(consumer) || truncated,
    deliveryStatus: {
      active: consumer.enabled,
      lastDeliveryAt: lastSuccessAt,
      lastError: status === "failing" ? failureReason(lastStatusCode, lastError) : null,
      failedSince: failingSince ?? undefined,
    },
  };
}
