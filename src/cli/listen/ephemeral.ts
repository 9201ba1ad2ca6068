// The consumer that `listen --ephemeral` makes for itself.
import type { Client } from "../../client/client";
import { GiveBack } from "../../client/nack";
import type { Filter } from "../../protocol/schemas/consumers";
import { errorCode } from "../errors";
import { counted } from "../output/print";
import { note, warn } from "../output/terminal";
import { patiently } from "./destination";
import type { ListenAs } from "./receiver";

const REMOVAL_MS = 5000;

/** Listens through a new consumer, replaces it if it expires, and removes it at the end. */
export async function withEphemeralConsumer(
  client: Client,
  filter: Filter | undefined,
  stopping: AbortSignal,
  listenAs: ListenAs,
): Promise<void> {
  while (!stopping.aborted) {
    const id = await create(client, filter, stopping);
    if (id === null) return;
    let isGone = false;
    try {
      return await listenAs(id);
    } catch (error) {
      isGone = errorCode(error) === "consumer_not_found";
      if (!isGone) throw error;
    } finally {
      if (!isGone) await remove(client, id);
    }
    const next = stopping.aborted ? "" : " Making a new one, which starts with the next event.";
    warn(`The consumer ${id} expired or was deleted, so any events that it had not handled were missed.${next}`);
  }
}

/** Returns null if the user stops `listen` while the relay is unreachable. */
async function create(client: Client, filter: Filter | undefined, stopping: AbortSignal): Promise<string | null> {
  try {
    return (await patiently(() => client.createEphemeralConsumer({ filter }, { signal: stopping }), stopping)).id;
  } catch (error) {
    if (error instanceof GiveBack || stopping.aborted) return null;
    throw error;
  }
}

async function remove(client: Client, id: string): Promise<void> {
  try {
    const { missed } = await client.deleteEphemeralConsumer({ id }, { signal: AbortSignal.timeout(REMOVAL_MS) });
    note(`Removed the consumer ${id}. It missed ${counted(missed, "event")}.`, missed > 0 ? "yellow" : "dim");
  } catch (error) {
    if (errorCode(error) === "consumer_not_found") note(`The consumer ${id} had already expired or been deleted.`);
    else warn(`The consumer ${id} was not removed, so it will expire by itself. ${(error as Error).message}`);
  }
}
