import { setTimeout as sleep } from "node:timers/promises";
import type { ReceivedEvent } from "../../client/body";
import { isFinal } from "../../client/connection";
import { GiveBack } from "../../client/nack";
import { RelayError } from "../../protocol/errors";
import { note } from "../output/terminal";

const FIRST_WAIT_MS = 250;

/** Where `listen` puts an event. It throws to nack. */
export type Destination = (event: ReceivedEvent) => Promise<Handled>;

export interface Handled {
  /** A word for the event's line. */
  result: string;
  /** The handler's own answer, if the event's sender waits for one. */
  reply?: Response;
}

/** No event can get through until the user changes something, so `listen` stops, and uses up no attempt. */
export class CannotGoOn extends GiveBack {}

/** Waits for `ms`. If `listen` stops meanwhile, throws `GiveBack`, which returns the event to the relay. */
export async function pause(ms: number, stopping: AbortSignal): Promise<void> {
  await sleep(ms, null, { signal: stopping }).catch(() => Promise.reject(new GiveBack()));
}

/** Retries a call while the relay is unreachable, so that an outage does not use up the event's attempts. */
export async function patiently<T>(call: () => Promise<T>, stopping: AbortSignal): Promise<T> {
  for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, 10_000)) {
    try {
      return await call();
    } catch (error) {
      const isAway = error instanceof RelayError ? !isFinal(error) : (error as Error).name === "TimeoutError";
      if (!isAway) throw error;
      if (wait === FIRST_WAIT_MS) note(`Waiting for the relay: ${(error as Error).message}`, "yellow");
    }
    await pause(wait, stopping);
  }
}
