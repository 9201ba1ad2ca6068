import { LIMITS } from "../protocol/limits";
import type { AgentFrame } from "../protocol/schemas/events";
import type { Reply } from "../protocol/schemas/replies";
import { nackFrame } from "./nack";

const LINGER_MS = 5;

/** Holds a listener's acks, nacks and snoozes until the relay confirms that they are on disk. */
export class Outbox {
  /** Unconfirmed acks, indexed both ways: the event's id by receipt, and the receipt by id. */
  private readonly acks = new Map<string, string>();
  private readonly ackedIds = new Set<string>();
  private readonly nacks = new Set<string>();
  private unsent: string[] = [];
  private linger?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly send: (frame: AgentFrame) => boolean,
    private readonly batchSize: number,
  ) {}

  get isEmpty(): boolean {
    return this.acks.size + this.nacks.size === 0;
  }

  hasAcked(id: string): boolean {
    return this.ackedIds.has(id);
  }

  /** An ack with a reply goes at once. After a reconnect it goes again without, because no sender waits that long. */
  ack(id: string, receipt: string, reply?: Reply): void {
    this.acks.set(receipt, id);
    this.ackedIds.add(id);
    if (reply) this.send({ type: "ack", receipts: [receipt], reply });
    else if (this.unsent.push(receipt) >= this.batchSize) this.flush();
  }

  nack(receipt: string, error: unknown): void {
    if (this.send(nackFrame(receipt, error))) this.nacks.add(receipt);
  }

  snooze(receipt: string, until: string): void {
    if (this.send({ type: "snooze", receipts: [receipt], until })) this.nacks.add(receipt);
  }

  flush(): void {
    clearTimeout(this.linger);
    this.linger = undefined;
    while (this.unsent.length > 0) this.send({ type: "ack", receipts: this.unsent.splice(0, LIMITS.window) });
  }

  /** While handlers are still at work, their acks may share a frame. */
  flushSoon(): void {
    if (this.unsent.length > 0) this.linger ??= setTimeout(() => this.flush(), LINGER_MS);
  }

  /** Returns the ids of the events whose ack is now on disk. */
  settle(receipts: string[]): string[] {
    const ids: string[] = [];
    for (const receipt of receipts) {
      const id = this.acks.get(receipt);
      if (id === undefined) this.nacks.delete(receipt);
      else if (this.ackedIds.delete(id)) ids.push(id);
      this.acks.delete(receipt);
    }
    return ids;
  }

  /** Called when the socket drops. Only acks are kept to send again, because the relay ignores a late nack or snooze. */
  dropped(): void {
    this.nacks.clear();
  }

  resend(): void {
    this.unsent = [...this.acks.keys()];
    this.flush();
  }
}
