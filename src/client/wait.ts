import { RelayError } from "../protocol/errors";
import { DEFAULT_WAIT_SECONDS } from "../protocol/limits";
import type { Output } from "../protocol/operations";
import type { Event } from "../protocol/schemas/events";
import type { Wait } from "../protocol/schemas/waits";
import { type ReceivedEvent, withReaders } from "./body";
import { type CallInput, type CallOptions, type Client, type ClientOptions, createClient } from "./client";
import { type ConnectionOptions, isFinal, retryDelayMs } from "./connection";

/** Without an `id` the wait gets a random one, and so cannot be taken up again after a restart. */
export type WaitSettings = Omit<CallInput<"putWait">, "id" | "agent" | "retriedAfterMs"> & { id?: string };

/** A wait's event has no receipt, and needs no ack. */
export type WaitedEvent = Omit<ReceivedEvent, "receipt">;

export interface WaitOptions extends ClientOptions, CallOptions, Pick<ConnectionOptions, "onDisconnect"> {
  /** The wait is stored. If it has a `url`, start the job that is to call it here. */
  onWaiting?: (wait: Output<"putWait">) => unknown;
  /** The relay says that the wait may not do what you want. The default writes to the console. */
  onWarning?: (warning: string) => void;
}

export class WaitTimeout extends Error {
  override readonly name: string = "WaitTimeout";

  constructor(readonly wait: Wait) {
    super(`The wait "${wait.id}" timed out at ${wait.expiresAt}, and no event had ended it.`);
  }
}

export type Watching = Pick<WaitOptions, "signal" | "onDisconnect" | "onWarning">;

const POLL_MS = 25_000;
/** An answer that is this much later than it should be has been lost. */
const ANSWER_MS = 35_000;
/** A relay that stays out of reach for this long after the wait's timeout is given up on. */
const GRACE_MS = 60_000;

/**
 * Waits for one event, through outages of the relay. Calling it again with the same `id` and settings takes up the same
 * wait, also after it has ended. Aborting `signal` leaves the wait in the relay. Throws a `WaitTimeout` if none comes.
 *
 * @example
 * const event = await waitFor({ url, token }, { id: "ci-42", filter: { match: { "workflow_run.id": 42 } }, since: "10m" });
 */
export async function waitFor(options: WaitOptions, settings: WaitSettings): Promise<WaitedEvent> {
  const client = createClient(options);
  const wait = await startWait(client, settings, options);
  if (wait.status === "waiting") await options.onWaiting?.(wait);
  return eventOf(client, await endOf(client, wait, options));
}

export function startWait(client: Client, settings: WaitSettings, watching: Watching): Promise<Output<"putWait">> {
  const { id = `wait-${crypto.randomUUID()}`, timeoutSeconds = DEFAULT_WAIT_SECONDS } = settings;
  const startedAt = Date.now();
  const put = (call: CallOptions): Promise<Output<"putWait">> =>
    client.putWait({ ...settings, id, retriedAfterMs: Math.max(0, Date.now() - startedAt) }, call);
  return retrying(put, startedAt + timeoutSeconds * 1000, watching);
}

/** A wait that exists already. Its timeout is not known yet, so a relay that is down is tried for the usual one. */
export function findWait(client: Client, id: string, watching: Watching): Promise<Wait> {
  return retrying((call) => client.getWait({ id }, call), Date.now() + DEFAULT_WAIT_SECONDS * 1000, watching);
}

/** Resolves once the wait has been matched or has timed out. */
export async function endOf(client: Client, start: Wait, watching: Watching): Promise<Wait> {
  const { onWarning = (warning) => console.warn(`hookhold: ${warning}`) } = watching;
  const { id, expiresAt } = start;
  const told = new Set<string>();

  const poll = async (call: CallOptions): Promise<Wait> => {
    try {
      return await client.getWait({ id, waitMs: POLL_MS }, call);
    } catch (error) {
      // With too many long polls open, the relay still answers a short one.
      if ((error as RelayError).code !== "limit_reached") throw error;
      await sleep(POLL_MS / 5, call.signal);
      return client.getWait({ id }, call);
    }
  };
  for (let wait = start; ; wait = await retrying(poll, Date.parse(expiresAt), watching)) {
    if (wait.warning && !told.has(wait.warning)) onWarning(wait.warning);
    told.add(wait.warning ?? "");
    if (wait.status !== "waiting") return wait;
  }
}

/** Throws unless the wait has an event. */
export function eventOf(client: Client, wait: Wait): WaitedEvent {
  if (wait.status === "timed_out") throw new WaitTimeout(wait);
  if (!wait.event)
    throw new RelayError(404, "delivery_not_found", `The wait "${wait.id}" was matched. ${wait.warning}`);
  return withReaders(wait.event as Event, client);
}

async function retrying<T>(call: (options: CallOptions) => Promise<T>, until: number, watching: Watching): Promise<T> {
  const { signal, onDisconnect } = watching;
  for (let failures = 0; ; failures++) {
    // Not AbortSignal.timeout, whose timer does not keep Node running.
    const late = new AbortController();
    const timer = setTimeout(() => late.abort(new Error("The relay stopped answering.")), POLL_MS + ANSWER_MS);
    try {
      return await call({ signal: AbortSignal.any([late.signal, ...(signal ? [signal] : [])]) });
    } catch (error) {
      const isOutage = error instanceof RelayError ? !isFinal(error) : late.signal.aborted;
      if (signal?.aborted || !isOutage || Date.now() > until + GRACE_MS) throw error;
      const delay = retryDelayMs(failures);
      onDisconnect?.((error as Error).message, delay);
      await sleep(delay, signal);
    } finally {
      clearTimeout(timer);
    }
  }
}

function sleep(ms: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, ms);
    signal?.addEventListener("abort", end);
  });
}
