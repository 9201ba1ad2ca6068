// The events that have been pushed to the host, and that the model has not answered for. The host confirms nothing, so
// each is pushed again until the model does. Their leases are renewed meanwhile, so waiting uses none of their attempts.
import type { Client } from "../../client/client";
import { GiveBack, Nack, Snooze } from "../../client/nack";
import type { Event } from "../../protocol/schemas/events";

/** A host that is busy keeps every copy for the model to read, so the waits double, up to this. */
const LONGEST_WAIT_MS = 3_600_000;

interface Held {
  resolve(): void;
  reject(error: Error): void;
  /** Starts the wait for the next reminder afresh. */
  postpone(): void;
}

export class Unacked {
  /** How long the model has before the first reminder. */
  deadlineMs: number = 0;
  /** By the receipt that the model was given. */
  private readonly held = new Map<string, Held>();
  private isClosed = false;

  constructor(private readonly push: (event: Event, reminder: number) => Promise<void>) {}

  /** A handler for `listen()`. It resolves only when the model has acked the event. */
  async hold(event: Event): Promise<void> {
    if (this.isClosed) throw new GiveBack();
    let timer: ReturnType<typeof setTimeout> | undefined;
    let reminders = 0;
    try {
      await new Promise<void>((resolve, reject) => {
        const postpone = (): void => {
          clearTimeout(timer);
          const wait = Math.min(this.deadlineMs * 2 ** reminders, Math.max(this.deadlineMs, LONGEST_WAIT_MS));
          timer = setTimeout(() => send(++reminders), wait);
        };
        const send = (reminder: number): void => {
          postpone();
          this.push(event, reminder).catch(reject);
        };
        this.held.set(event.receipt, { resolve, reject, postpone });
        send(0);
      });
    } finally {
      clearTimeout(timer);
      this.held.delete(event.receipt);
    }
  }

  /** Returns the client for the tools, through which their answers for these events are seen. */
  observing(client: Client): Client {
    return {
      ...client,
      ack: async (input, call) => {
        const settled = await client.ack(input, call);
        for (const receipt of input.receipts) this.held.get(receipt)?.resolve();
        return settled;
      },
      working: async (input, call) => {
        const settled = await client.working(input, call);
        for (const receipt of input.receipts) this.held.get(receipt)?.postpone();
        return settled;
      },
      // A nack or a snooze counts only with an event's newest receipt, which after a reconnect only the listener has.
      nack: async (input, call) => {
        await client.nack({ ...input, receipts: input.receipts.filter((receipt) => !this.held.has(receipt)) }, call);
        const how = { delayMs: input.delayMs ?? undefined, final: input.final ?? undefined };
        for (const receipt of input.receipts) this.held.get(receipt)?.reject(new Nack(input.error ?? "Nacked", how));
        return { receipts: input.receipts };
      },
      snooze: async (input, call) => {
        const others = input.receipts.filter((receipt) => !this.held.has(receipt));
        const { until } = await client.snooze({ ...input, receipts: others }, call);
        for (const receipt of input.receipts) this.held.get(receipt)?.reject(new Snooze(String(input.until)));
        return { receipts: input.receipts, until };
      },
    };
  }

  /** Returns every event to the relay, with no attempt used. */
  giveBack(): void {
    this.isClosed = true;
    for (const { reject } of this.held.values()) reject(new GiveBack());
  }
}
