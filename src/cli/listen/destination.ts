import { setTimeout as sleep } from "node:timers/promises";
import type { ReceivedEvent } from "../../client/body";
import { isFinal } from "../../client/connection";
import { GiveBack } from "../../client/nack";
import { RelayError } from "../../protocol/errors";
import { note } from "../output/terminal";

const FIRST_WAIT_MS: number = 250;

/** Where `listen` puts an event. It resolves with a word for the event's line, or throws to nack. */
export type Destination = (event: ReceivedEvent) => Promise<string>;

/** No event can get through until the user changes something, so `listen` stops, and uses up no attempt. */
export class CannotGoOn extends GiveBack {}

/** Waits, unless `listen` is stopping: then the event goes back. */
export async function pause(ms: number, stopping: AbortSignal): Promise<void> {
  await sleep(ms, null, { signal: stopping }).catch(() => Promise.reject(new GiveBack()));
}

/** Repeats a call while the relay is away, which is no fault of the event. */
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
