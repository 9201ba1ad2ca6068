import { invalid } from "../protocol/errors";
import { DEFAULT_WINDOW, LIMITS } from "../protocol/limits";
import { ROUTES } from "../protocol/routes";
import type { Event, RelayFrame } from "../protocol/schemas/events";
import type { Reply } from "../protocol/schemas/replies";
import { offer, SIGN_FOR_LENGTH } from "../protocol/socket";
import { address } from "./address";
import { type ReceivedEvent, withReaders } from "./body";
import { type Client, createClient } from "./client";
import { Connection, type ConnectionOptions } from "./connection";
import { GiveBack, Snooze } from "./nack";
import { Outbox } from "./outbox";
import { isResponse, replyOf } from "./reply";

export type Ready = Extract<RelayFrame, { type: "ready" }>;

export interface ListenOptions extends ConnectionOptions {
  /** `default` if left out. */
  consumer?: string;
  /** How many handlers run at once. With 1, the default, events are handled in the order that they come. */
  concurrency?: number;
  /** How many events the relay may send ahead of their acks. 64, or `concurrency` if that is more. */
  window?: number;
  /**
   * The URL that you forward events to. Each event then has a `signature`: its sender's, made afresh for that URL.
   * One that has none, or that waited here for over half a minute, needs `signDelivery`.
   */
  signFor?: string;
  /** How long `close()` waits for the relay to confirm the last acks. 5 s. */
  settleTimeoutMs?: number;
  /** Close once no event is ready and none is running here. */
  untilEmpty?: boolean;
  /** With `untilEmpty`, just before closing. `pending` events still wait: for a retry, a quiet time or another listener. */
  onEmpty?: (pending: number) => void;
  onConnect?: (ready: Ready) => void;
  /** The acks of these events are on the relay's disk. */
  onSettled?: (ids: string[]) => void;
  /** The relay has refused for good. `closed` rejects with this error once the running handlers have ended. */
  onRefused?: (error: Error) => void;
  /** A handler threw, or the relay refused a frame. The default writes to the console. */
  onError?: (error: unknown, event?: ReceivedEvent) => void;
}

/** Returning acks the event, and throwing nacks it, or with a `Snooze` puts it off. For an event with `replyBy`, a returned `Response` goes to its sender. */
export type Handler = (event: ReceivedEvent) => unknown;

export interface Listener {
  /** Resolves after `close()`. Rejects when the relay refuses for good: a bad token, an unknown consumer. */
  readonly closed: Promise<void>;
  /** Takes no new event, finishes those it holds, and waits until the relay has their acks. */
  close(): Promise<void>;
}

const SETTLE_TIMEOUT_MS = 5000;
/** A handler refuses an old timestamp, and Paddle's library allows only five seconds. */
const SIGNATURE_MS = 2000;
const RENEWALS_PER_DEADLINE = 4;

/** Hands each of a consumer's events to `handler`, at least once, and stays connected until it is closed. */
export function listen(options: ListenOptions, handler: Handler): Listener {
  const session = new Session(options, handler);
  return { closed: session.closed, close: () => session.close() };
}

class Session {
  readonly closed: Promise<void>;
  private readonly client: Client;
  private readonly connection: Connection<RelayFrame>;
  private readonly outbox: Outbox;
  private readonly concurrency: number;
  /** `waiting` and `running` are keyed by the event's id. A running event maps to its newest receipt. */
  private waiting = new Map<string, Event>();
  private readonly running = new Map<string, string>();
  private readonly signedAt = new WeakMap<Event, number>();
  /** Receipts of events that came while closing. Their deadlines are renewed too, or each would lose an attempt. */
  private declined: string[] = [];
  private workers = 0;
  private closing = false;
  private refusal: Error | null = null;
  private deadlineMs = 0;
  private renewal?: ReturnType<typeof setInterval>;
  private lastCall?: ReturnType<typeof setTimeout>;
  private resolveClosed!: () => void;

  constructor(
    private readonly options: ListenOptions,
    private readonly handler: Handler,
  ) {
    const { consumer = "default", concurrency = 1, untilEmpty } = options;
    this.concurrency = checkedCount("concurrency", concurrency);
    const window = checkedCount("window", options.window ?? Math.max(DEFAULT_WINDOW, concurrency));
    const signFor = options.signFor && checkedUrl("signFor", options.signFor);
    const session = crypto.getRandomValues(new Uint32Array(3)).join("-");
    this.client = createClient(options);
    // Acking half a window at a time lets the relay send the next half while this one is handled.
    this.outbox = new Outbox((frame) => this.connection.send(frame), Math.ceil(window / 2));
    this.closed = new Promise((resolve, reject) => {
      this.resolveClosed = () => (this.refusal ? reject(this.refusal) : resolve());
    });
    this.connection = new Connection(options, {
      url: address(options, ROUTES.connect, { consumer, window, session, untilEmpty }).url,
      offers: signFor && signFor.length <= SIGN_FOR_LENGTH ? [offer("sign-for", signFor)] : [],
      probe: (call) => this.client.working({ consumer, receipts: [] }, call),
      onFrame: (frame) => this.receive(frame),
      onDrop: () => {
        // The relay sends the waiting events again, perhaps to another listener.
        this.waiting.clear();
        this.declined = [];
        this.outbox.dropped();
        this.endIfIdle();
      },
      onFatal: (error) => {
        this.refusal = error;
        options.onRefused?.(error);
        this.close();
      },
    });
  }

  close(): Promise<void> {
    this.closing = true;
    this.endIfIdle();
    return this.closed;
  }

  private receive(frame: RelayFrame): void {
    if (frame.type === "events") {
      this.renewWithin(frame.timeoutMs);
      for (const event of frame.events) this.admit(event);
      const wanted = Math.min(this.concurrency - this.workers, this.waiting.size);
      for (let started = 0; started < wanted; started++) void this.work();
      this.outbox.flushSoon();
    } else if (frame.type === "settled") {
      const ids = this.outbox.settle(frame.receipts);
      if (ids.length > 0) this.options.onSettled?.(ids);
      this.endIfIdle();
    } else if (frame.type === "ready") {
      this.outbox.resend();
      this.options.onConnect?.(frame);
    } else if (frame.type === "empty") {
      this.options.onEmpty?.(frame.pending);
      void this.close();
    } else if (frame.type === "error") {
      const error = new Error(`The relay refused a ${frame.receipts ? "snooze" : "frame"}: ${frame.message}`);
      // An event whose snooze was refused counts as failed, so that the cause is in its history.
      for (const receipt of frame.receipts ?? []) this.outbox.nack(receipt, error);
      this.report(error);
    }
  }

  // After a reconnect, the relay resends unacked events. The handler runs a second time only for a replay.
  private admit(event: Event): void {
    if (!event.replay && this.running.has(event.id)) this.running.set(event.id, event.receipt);
    else if (!event.replay && this.outbox.hasAcked(event.id)) this.outbox.ack(event.id, event.receipt);
    else if (this.closing) this.declined.push(event.receipt);
    else if (event.replyBy) this.putAhead(event);
    else this.waiting.set(event.id, event);
    if (event.signature) this.signedAt.set(event, Date.now());
  }

  /** An event whose sender is waiting goes before all whose senders are not. */
  private putAhead(event: Event): void {
    const awaited = [...this.waiting].filter(([, { replyBy }]) => replyBy);
    this.waiting.delete(event.id);
    this.waiting = new Map([...awaited, [event.id, event], ...this.waiting]);
  }

  private take(): Event | null {
    for (const event of this.waiting.values()) {
      if (this.running.has(event.id)) continue;
      this.waiting.delete(event.id);
      this.running.set(event.id, event.receipt);
      if (event.signature && Math.abs(Date.now() - (this.signedAt.get(event) ?? 0)) > SIGNATURE_MS)
        event.signature = undefined;
      return event;
    }
    // A long-lived map keeps its deleted events from V8's quick garbage collections. With a new map, a drain is a tenth faster.
    if (this.waiting.size === 0) this.waiting = new Map();
    return null;
  }

  private async work(): Promise<void> {
    this.workers++;
    for (let next = this.take(); next; next = this.take()) {
      const event = withReaders(next, this.client);
      try {
        let result = this.handler(event);
        if (result !== undefined) {
          this.outbox.flushSoon();
          result = await result;
        }
        const reply = event.replyBy && isResponse(result) ? await this.replyWith(result) : undefined;
        this.outbox.ack(event.id, this.running.get(event.id) as string, reply);
      } catch (error) {
        this.failed(event, error);
      }
      this.running.delete(event.id);
    }
    if (--this.workers === 0) this.outbox.flush();
    else this.outbox.flushSoon();
    this.endIfIdle();
  }

  /** The work is done even if its answer cannot be sent, so that costs the event no attempt. */
  private replyWith(response: Response): Promise<Reply | undefined> {
    return replyOf(response).catch(
      (error: Error) => void this.report(new Error(`A reply was left out: ${error.message}.`)),
    );
  }

  private failed(event: ReceivedEvent, error: unknown): void {
    if (error instanceof GiveBack) {
      this.closing = true;
      this.declined.push(this.running.get(event.id) as string, ...this.waitingReceipts());
      this.waiting.clear();
    } else if (error instanceof Snooze) {
      this.outbox.snooze(this.running.get(event.id) as string, error.until);
    } else {
      this.outbox.nack(this.running.get(event.id) as string, error);
      this.report(error, event);
    }
  }

  private report(error: unknown, event?: ReceivedEvent): void {
    if (this.options.onError) this.options.onError(error, event);
    else console.error(event ? `hookhold: attempt ${event.attempt} at ${event.id} failed:` : "hookhold:", error);
  }

  // One timer renews all held events. Its interval never grows, because events with a shorter deadline may be held.
  private renewWithin(deadlineMs: number): void {
    if (this.deadlineMs > 0 && deadlineMs >= this.deadlineMs) return;
    this.deadlineMs = deadlineMs;
    clearInterval(this.renewal);
    this.renewal = setInterval(() => {
      const receipts = [...this.running.values(), ...this.waitingReceipts(), ...this.declined];
      if (receipts.length > 0) this.connection.send({ type: "working", receipts });
    }, deadlineMs / RENEWALS_PER_DEADLINE);
  }

  private waitingReceipts(): string[] {
    return Array.from(this.waiting.values(), (event) => event.receipt);
  }

  private endIfIdle(): void {
    if (!this.closing || this.workers > 0) return;
    if (this.outbox.isEmpty || this.refusal) this.end();
    else this.lastCall ??= setTimeout(() => this.end(), this.options.settleTimeoutMs ?? SETTLE_TIMEOUT_MS);
  }

  private end(): void {
    clearInterval(this.renewal);
    clearTimeout(this.lastCall);
    this.connection.close();
    this.resolveClosed();
  }
}

function checkedUrl(name: string, url: string): string {
  if (URL.canParse(url)) return new URL(url).href;
  throw invalid(name, "is not a URL");
}

function checkedCount(name: string, value: number): number {
  if (Number.isInteger(value) && value >= 1 && value <= LIMITS.window) return value;
  throw invalid(name, `use a whole number from 1 to ${LIMITS.window}`);
}
