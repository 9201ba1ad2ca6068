// Handing a verified event to its mailbox, and wording the answer. Senders and publishers both end here.

import type { Arrival, Outcome } from "../contract/mailbox";
import { callMailbox } from "../contract/stubs";
import { SMALL_BODY } from "../http/bodies";
import { piecesOf, streamOf } from "../http/streams";
import { RelayError } from "../protocol/errors";
import type { Received } from "../protocol/schemas/deliveries";
import type { Sender } from "./repeats";

export async function submit({ env, agent }: Sender, arrival: Arrival, body: Uint8Array): Promise<Outcome> {
  // The nonce in the arrival makes a second call harmless.
  const outcome = await callMailbox<string>(env, agent, (mailbox) =>
    mailbox.accept(JSON.stringify(arrival), forMailbox(body)),
  );
  return JSON.parse(outcome) as Outcome;
}

/** A large body goes as a stream, so that the mailbox can make it wait for memory. */
export function forMailbox(body: Uint8Array): Uint8Array | ReadableStream<Uint8Array> {
  return body.length <= SMALL_BODY ? body : streamOf(piecesOf(body, SMALL_BODY));
}

export function receivedBody(arrival: Arrival, outcome: Outcome): Received {
  if (outcome.outcome === "stored") return { received: true, deliveryId: outcome.id };
  if (outcome.outcome === "duplicate")
    return { received: true, duplicate: true, externalDeliveryId: arrival.externalId as string };
  if (outcome.outcome === "stale") throw new Error("The agent's settings kept changing.");
  throw new RelayError(502, "mailbox_full", "The mailbox is full, so the event was not stored. Send it again later.");
}
