import type { ReceivedEvent } from "./body";
import { type ListenOptions, listen } from "./listen";
import { GiveBack, Nack, type NackOptions, Snooze } from "./nack";

export interface IteratedEvent extends ReceivedEvent {
  /** Acks now. Going on to the next event acks too; leaving the loop does not. `reply` is for an event with `replyBy`. */
  ack(reply?: Response): void;
  nack(reason?: string, options?: NackOptions): void;
  /** Puts the event off until a time, or for a duration such as "2h". */
  snooze(until: Date | string): void;
}

export interface EventsOptions extends Omit<ListenOptions, "concurrency"> {
  /** Ends the loop, even while it waits for an event. */
  signal?: AbortSignal;
}

/**
 * `listen()` as a loop. An iterator cannot tell `break` from a throw, so the event that is in hand when the loop is
 * left is nacked, unless `ack()` was called.
 */
export async function* events(options: EventsOptions): AsyncGenerator<IteratedEvent, void> {
  const { signal } = options;
  let offered: IteratedEvent | null = null;
  let ended = signal?.aborted ?? false;
  let giveBack = (): void => {};
  let wake = (): void => {};
  const end = (): void => {
    ended = true;
    wake();
  };

  const onError: ListenOptions["onError"] = (error, event) => {
    if (!event) (options.onError ?? console.error)(error);
  };
  const listener = listen({ ...options, concurrency: 1, onError }, (event) => {
    if (ended) throw new GiveBack();
    return new Promise<Response | undefined>((ack, reject) => {
      const nack: IteratedEvent["nack"] = (reason = "Nacked", how) => reject(new Nack(reason, how));
      const snooze: IteratedEvent["snooze"] = (until) => reject(new Snooze(until));
      offered = Object.assign(event, { ack: (reply?: Response) => ack(reply), nack, snooze });
      giveBack = () => reject(new GiveBack());
      wake();
    });
  });
  listener.closed.then(end, end);
  signal?.addEventListener("abort", end);

  try {
    while (!ended) {
      const event = offered as IteratedEvent | null;
      offered = null;
      if (event) {
        try {
          yield event;
          event.ack();
        } finally {
          // The first answer holds, so this does nothing after an ack.
          event.nack("The loop was left with this event in hand");
        }
      } else {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
      }
    }
  } finally {
    end();
    giveBack();
    signal?.removeEventListener("abort", end);
    await listener.close();
  }
}
