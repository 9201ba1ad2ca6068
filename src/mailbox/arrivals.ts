// Storing an event: the ledger, the delivery and its jobs, in one transaction.
import { RelayError } from "../protocol/errors";
import { LIMITS, PUBLISHED } from "../protocol/limits";
import type { Inbound, Verdict } from "../providers/types";
import { sha256 } from "../runtime/random";
import { enqueue } from "./jobs";
import { candidate, orderKeyOf, passes } from "./matching";
import { hasRoom } from "./room";
import { count } from "./storage/activity";
import { type Envelope, headersOf, insertDelivery, weightOf } from "./storage/deliveries";
import { deliveryId, newNonce, nextSeq } from "./storage/ids";
import { countRepeats, seenBefore } from "./storage/ledger";
import type { State } from "./storage/queue";
import type { WebhookRecord } from "./storage/records";
import type { Store } from "./storage/store";

export interface Arrival extends Envelope {
  /** The revision of the webhook that it was verified under. */
  revision: string;
  /** Ends the delivery's id, so that a call made twice is known from a sender's repeat. */
  nonce: string;
}

/** `stale`: the webhook has changed, so verify again. A duplicate whose delivery has left has the id "". */
export type Outcome = { outcome: "stored" | "duplicate"; id: string } | { outcome: "stale" | "full" };

export function storeArrival(store: Store, arrival: Arrival, body: Uint8Array): Outcome {
  if (arrival.webhook !== PUBLISHED && store.webhooks.get(arrival.webhook)?.revision !== arrival.revision) {
    return { outcome: "stale" };
  }
  const earlier = seenBefore(store, arrival.key);
  if (earlier?.endsWith(arrival.nonce)) return { outcome: "stored", id: earlier };
  if (earlier !== undefined) {
    countRepeats(store, arrival.key, 1);
    return { outcome: "duplicate", id: earlier };
  }
  const weight = weightOf(arrival);
  if (!hasRoom(store, weight)) {
    store.tally.refusedWeight ??= weight;
    return { outcome: "full" };
  }
  store.tally.refusedWeight = undefined;

  const seq = nextSeq(store.tally.lastSeq, store.now);
  const id = deliveryId(seq, arrival.nonce);
  insertDelivery(store, seq, id, arrival, body);
  const delivery = candidate(arrival, () => ({ body, headers: headersOf(arrival) }));
  const states: State[] = [];
  for (const consumer of store.liveConsumers()) {
    if (!passes(consumer.filter, delivery)) continue;
    states.push(enqueue(store, consumer, { seq, weight, orderKey: orderKeyOf(consumer, delivery), replay: 0 }, states));
  }
  count(store, "accepted");
  return { outcome: "stored", id };
}

/** Describes a request that has been verified. `path` is what follows the webhook's id in its URL. */
export function arrivalOf(
  webhook: Pick<WebhookRecord, "id" | "uid" | "revision" | "provider">,
  request: Inbound,
  path: string,
  event: Extract<Verdict, { kind: "event" }>,
): Arrival {
  if (event.identity !== null && event.identity.length > LIMITS.identifierBytes) {
    const problem = `The event's identifier is over the limit of ${LIMITS.identifierBytes} characters.`;
    throw new RelayError(400, "identifier_too_long", `${problem} Shorten it, or change the webhook's dedupe setting.`);
  }
  const nonce = newNonce();
  return {
    key: event.identity === null ? nonce : sha256(`${webhook.uid} ${event.identity}`).slice(0, 22),
    nonce,
    revision: webhook.revision,
    webhook: webhook.id,
    provider: webhook.provider,
    eventType: event.eventType?.slice(0, LIMITS.eventTypeLength) ?? null,
    externalId: event.externalId,
    size: request.body.length,
    method: request.method,
    path,
    query: event.query,
    via: extendTrail(request.headers["x-hookhold-via"], webhook.uid),
    headers: JSON.stringify(event.headers),
  };
}

/** An event carries the webhooks that it has passed through, so that an endpoint pointing back makes no loop. */
function extendTrail(trail: string | undefined, uid: string): string {
  if (!trail) return uid;
  const passed = trail.split(",").map((entry) => entry.trim().slice(0, 32));
  if (passed.includes(uid) || passed.length >= LIMITS.hops) {
    const problem = `This event has passed this webhook already, or ${LIMITS.hops} others.`;
    throw new RelayError(508, "loop_detected", `${problem} Point the endpoint that sent it somewhere else.`);
  }
  return [...passed, uid].join(",");
}
