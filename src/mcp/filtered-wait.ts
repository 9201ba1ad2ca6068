import type { CallInput, CallOptions, Client } from "../client/client";
import { mayCall } from "../protocol/access";
import type { RelayError } from "../protocol/errors";
import { PUBLISHED } from "../protocol/limits";
import type { Output } from "../protocol/operations";
import type { Filter } from "../protocol/schemas/consumers";
import { ownConsumer, type Session } from "./session";

const PREFIX = "wait-";
/** Each event that was already waiting costs a call to copy. */
const MAX_COPIED = 20;

export interface Wanted {
  agent?: string;
  webhook?: string;
  eventType?: string;
}

export type Pull = Omit<CallInput<"pull">, "consumer"> & { consumer?: string };
export type Pulled = Output<"pull"> & { consumer: string; note?: string };

export async function pullMatching(session: Session, wanted: Wanted, input: Pull, call: CallOptions): Promise<Pulled> {
  const { client, caller } = session;
  const { agent, webhook } = wanted;
  const own = ownConsumer(session);
  if (input.consumer && input.consumer !== own && !input.consumer.startsWith(PREFIX))
    throw new Error("consumer: leave it out, or leave out `webhook` and `eventType`. A consumer has its own filter.");
  if (!mayCall(caller, "createEphemeralConsumer"))
    throw new Error("This token is bound to its consumers. Wait with no filter, or look with search_deliveries.");

  const isOwner = mayCall(caller, "createConsumer");
  if (isOwner && webhook && webhook !== PUBLISHED) await client.getWebhook({ agent, id: webhook });
  const { id, pending, health } = await client.createEphemeralConsumer({
    agent,
    filter: filterOf(wanted),
    copyOf: own,
    expiresAfterIdleSeconds: isOwner ? 86_400 : 3600,
  });
  const isUnused = pending === 0 && health.status === "unknown";
  const hasAll = isOwner && (!isUnused || (await copyWaiting(client, own, id, wanted)));
  const copies = `These are copies: "${own}" keeps its own, and gives them to a wait with no filter.`;
  const note = hasAll ? copies : `${copies} Older matches may wait there: search_deliveries shows them.`;
  return { ...(await client.pull({ ...input, consumer: id }, call)), consumer: id, note };
}

function filterOf({ webhook, eventType }: Wanted): Filter {
  return { ...(webhook && { webhooks: [webhook] }), ...(eventType && { eventTypes: [eventType] }) };
}

/** The awaited event may have come just before the wait. Returns false if some matches may have been left out. */
async function copyWaiting(client: Client, from: string, to: string, wanted: Wanted): Promise<boolean> {
  const waiting = await client
    .listDeliveries({ ...wanted, consumer: from, status: "pending", limit: MAX_COPIED })
    .catch(ignoring("consumer_not_found"));
  for (const { id } of waiting?.data.toReversed() ?? [])
    await client.replayDelivery({ agent: wanted.agent, id, consumer: to }).catch(ignoring("delivery_not_found"));
  return !waiting?.next;
}

function ignoring(code: string): (error: RelayError) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
    return undefined;
  };
}
