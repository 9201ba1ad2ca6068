// A wait for one webhook or event type. A pull takes whatever is oldest, so such a wait reads from a consumer of its own,
// which gets a copy of each matching event. No other consumer loses an event to it.
import { createHash } from "node:crypto";
import type { CallInput, CallOptions, Client } from "../client/client";
import { mayCall } from "../protocol/access";
import type { RelayError } from "../protocol/errors";
import { LIMITS, PUBLISHED } from "../protocol/limits";
import type { Output } from "../protocol/operations";
import type { Filter } from "../protocol/schemas/consumers";
import { ownConsumer, type Session } from "./session";

const PREFIX: string = "wait-";
const MAX_WAITS: number = 20;
const IDLE_SECONDS: number = 86_400;
/** Each event that was already waiting costs a call to copy. */
const MAX_COPIED: number = 20;

export interface Wanted {
  agent?: string;
  webhook?: string;
  eventType?: string;
}

export type Pull = Omit<CallInput<"pull">, "consumer"> & { consumer?: string };
export type Pulled = Output<"pull"> & { consumer: string; note?: string };

export async function pullMatching(session: Session, wanted: Wanted, input: Pull, call: CallOptions): Promise<Pulled> {
  const { client, caller } = session;
  const pull = async (consumer: string, note?: string): Promise<Pulled> => ({
    ...(await client.pull({ ...input, consumer }, call)),
    consumer,
    note,
  });
  const own = ownConsumer(session);
  const named = input.consumer ?? own;
  const copies = `These are copies: "${own}" keeps its own, and gives them to a wait with no filter.`;

  const label = createHash("sha256")
    .update(JSON.stringify([own, filterOf(wanted)]))
    .digest("hex")
    .slice(0, 12);

  // The consumer of an earlier wait serves again only for the same filter.
  const isEphemeral = named.startsWith("ephemeral-");
  if (isEphemeral && named.endsWith(label)) return pull(named, copies);
  if (named !== own && !named.startsWith(PREFIX) && !isEphemeral)
    throw new Error("consumer: leave it out, or leave out `webhook` and `eventType`. A consumer has its own filter.");

  if (mayCall(caller, "createConsumer")) {
    const id = PREFIX + label;
    return pull(id, copies).catch(async (error: RelayError) => {
      if (error.code !== "consumer_not_found") throw error;
      await createCopy(client, own, id, wanted);
      const isComplete = await copyWaiting(client, own, id, wanted);
      return pull(id, isComplete ? copies : `${copies} Older matches may wait there: search_deliveries shows them.`);
    });
  }

  if (!mayCall(caller, "createEphemeralConsumer"))
    throw new Error("This token is bound to its consumers. Wait with no filter, or look with search_deliveries.");
  // This token can neither choose a consumer's id nor replay, so the model must bring the id back.
  const { id } = await client.createEphemeralConsumer({
    filter: filterOf(wanted),
    expiresAfterIdleSeconds: 3600,
    label,
  });
  const again = `Pass \`consumer: "${id}"\` to your next wait for the same, or you miss what comes between the two.`;
  return pull(id, `${again} search_deliveries shows what came before this wait. ${copies}`);
}

function filterOf({ webhook, eventType }: Wanted): Filter {
  return { ...(webhook && { webhooks: [webhook] }), ...(eventType && { eventTypes: [eventType] }) };
}

/** It is best-effort and expires, so a wait that was given up can never fill the mailbox. */
async function createCopy(client: Client, own: string, id: string, wanted: Wanted): Promise<void> {
  const { agent, webhook } = wanted;
  if (webhook && webhook !== PUBLISHED) await client.getWebhook({ agent, id: webhook });
  const { data } = await client.listConsumers({ agent, limit: LIMITS.consumersPerAgent });
  if (data.filter((consumer) => consumer.id.startsWith(PREFIX)).length >= MAX_WAITS)
    throw new Error(
      `There are ${MAX_WAITS} filtered waits already. get_status lists them: use one, or wait with no filter.`,
    );
  const policy = data.find((consumer) => consumer.id === own)?.policy;
  await client
    .createConsumer({
      agent,
      id,
      filter: filterOf(wanted),
      policy,
      bestEffort: true,
      expiresAfterIdleSeconds: IDLE_SECONDS,
    })
    .catch(ignoring("consumer_exists"));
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
