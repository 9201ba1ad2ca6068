// Hands a consumer's events to a destination, and tells the user how the connection is doing.
import { listen } from "../../client/listen";
import { GiveBack } from "../../client/nack";
import { errorCode } from "../errors";
import { counted } from "../output/print";
import { note, progress, warn } from "../output/terminal";
import type { Session } from "../session/session";
import { CannotGoOn, type Destination } from "./destination";
import { noteDisconnects } from "./disconnects";

/** With --until-empty, nobody is watching: runs that waited for the relay for ever would pile up. */
const GIVE_UP_MS = 60_000;

interface Settings {
  session: Session;
  destination: Destination;
  /** Words about the destination, for the line that announces a connection. */
  where: string;
  /** True if the destination prints its own line for an event that failed. */
  reportsFailures: boolean;
  stopping: AbortSignal;
  concurrency: number;
  window?: number;
  count?: number;
  untilEmpty?: boolean;
  pingInterval?: number;
  signFor?: string;
}

/** Listens as this consumer. It resolves when `listen` should exit, and rejects when the relay refuses for good. */
export type ListenAs = (consumer: string) => Promise<void>;

/** `count` holds across calls, so a consumer that replaces an expired one does not start it again. */
export function receiver(settings: Settings): ListenAs {
  const {
    session,
    destination,
    stopping,
    concurrency,
    window,
    untilEmpty,
    count = Number.POSITIVE_INFINITY,
  } = settings;
  const disconnects = noteDisconnects();
  let started = 0;

  return async (consumer) => {
    if (stopping.aborted) return;
    let backlog = 0;
    let missedBefore = 0;
    let obstacle: Error | undefined;
    let awaySince: number | undefined;

    const listener = listen(
      {
        ...session,
        consumer,
        concurrency,
        window: window ?? (count < 64 ? count : undefined),
        pingIntervalMs: settings.pingInterval || undefined,
        untilEmpty,
        signFor: settings.signFor,
        onEmpty(pending) {
          const why = "for a quiet time, a retry, a snooze or another listener, or because the consumer is disabled";
          if (pending > 0) note(`Nothing more is ready. ${counted(pending, "event")} still pending: ${why}.`, "yellow");
        },
        onDisconnect(reason) {
          disconnects.note(reason);
          awaySince ??= performance.now();
          if (!untilEmpty || performance.now() - awaySince < GIVE_UP_MS) return;
          obstacle = new Error(`The relay has been out of reach for a minute: ${reason}`);
          void listener.close();
        },
        onConnect({ agent, consumer, pending, missed, warning }) {
          disconnects.reset();
          awaySince = undefined;
          backlog = pending;
          note(`Listening as ${agent}/${consumer}${settings.where}. ${counted(pending, "event")} waiting.`, "green");
          if (warning) warn(warning);
          if (missed > missedBefore) {
            warn(`This consumer has missed ${counted(missed, "event")}, dropped to make room while it was behind.`);
          }
          missedBefore = missed;
        },
        onError(error, event) {
          if (!event || !settings.reportsFailures) note((error as Error).message, "red");
        },
      },
      async (event) => {
        if (stopping.aborted || started >= count) throw new GiveBack();
        if (++started === count) void listener.close();
        try {
          return (await destination(event)).reply;
        } catch (error) {
          if (error instanceof CannotGoOn) obstacle = error;
          throw error;
        } finally {
          if (backlog > 0) {
            backlog -= event.batch?.ids.length ?? 1;
            progress(backlog > 0 ? `${counted(backlog, "event")} to go` : "");
          }
        }
      },
    );
    const close = (): void => void listener.close();
    stopping.addEventListener("abort", close);
    try {
      await listener.closed;
    } catch (error) {
      // After the last event that was asked for, a consumer that has gone needs no replacement.
      if (started < count || errorCode(error) !== "consumer_not_found") throw error;
    } finally {
      stopping.removeEventListener("abort", close);
    }
    if (obstacle) throw obstacle;
  };
}
