// Senders that find the mailbox full while its consumers are at work. They wait a little for the room that the next acks
// make. So a burst slows down to the pace of its listeners, and gets no 502.

import type { Outcome } from "../../contract/mailbox";
import { PULLERS } from "../dispatch/sockets/pulls";
import type { Holders } from "../queue/holders";
import type { Consumers } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Signals } from "../storage/signals";

/** Shopify waits five seconds for its answer. */
const MAX_WAIT_MS = 4000;
/** When nothing settles for this long, nobody waits until something has. */
const STALL_MS = 2000;
/** Bodies wait in memory, which an isolate's mailboxes share. Each may have a little, whatever the others have. */
const ISOLATE_BYTES = 24 * 1024 * 1024;
const OWN_BYTES = 2 * 1024 * 1024;

/** The rooms where senders wait, and until when. An object that is reset does not take itself out. */
const occupiedUntil = new Map<WaitingRoom, number>();

interface Dependencies {
  db: Transactions;
  consumers: Consumers;
  holders: Holders;
  signals: Signals;
}

export class WaitingRoom {
  /** In order of arrival. Each is called with whether room may have been made. */
  private readonly line: ((hasRoom: boolean) => void)[] = [];
  private waitingBytes = 0;
  private isStalled = false;
  private stallTimer?: ReturnType<typeof setTimeout>;

  constructor(private readonly deps: Dependencies) {
    deps.signals.released.listen(() => this.noteReleased());
  }

  /** Tries `store` in its turn, and again whenever there may be room, for as long as that is worth waiting for. */
  async admit(bytes: number, store: () => Promise<Outcome>): Promise<Outcome> {
    const until = Date.now() + MAX_WAIT_MS;
    if (this.line.length > 0) await this.wait(bytes);
    for (;;) {
      const outcome = await store();
      // No ack frees a narrow token's own room, and the senders behind it must not wait for that.
      if (outcome.outcome !== "full" || outcome.isTokensRoom) return outcome;
      if (Date.now() >= until || !this.isDraining()) return outcome;
      if (!(await this.wait(bytes))) return outcome;
    }
  }

  /** A delivery has stopped being pending. */
  private noteReleased(): void {
    this.isStalled = false;
    if (this.line.length > 0) this.deps.db.afterCommit(() => this.callAll(true));
  }

  /** Pullers do not count as at work: one may be waiting for this very sender. */
  private isDraining(): boolean {
    const { consumers, holders } = this.deps;
    const isWorker = (holder: string): boolean => holder !== PULLERS;
    return !this.isStalled && consumers.live().some((one) => !one.bestEffort && holders.of(one).some(isWorker));
  }

  private async wait(bytes: number): Promise<boolean> {
    for (const [room, until] of occupiedUntil) if (until < Date.now()) occupiedUntil.delete(room);
    const isolateBytes = [...occupiedUntil.keys()].reduce((sum, room) => sum + room.waitingBytes, 0);
    if (this.waitingBytes > OWN_BYTES && isolateBytes > ISOLATE_BYTES) return false;
    occupiedUntil.set(this, Date.now() + STALL_MS);
    this.stallTimer ??= setTimeout(() => {
      this.isStalled = true;
      this.callAll(false);
    }, STALL_MS);
    this.waitingBytes += bytes;
    return new Promise((resolve) => this.line.push(resolve));
  }

  private callAll(hasRoom: boolean): void {
    clearTimeout(this.stallTimer);
    this.stallTimer = undefined;
    this.waitingBytes = 0;
    occupiedUntil.delete(this);
    for (const call of this.line.splice(0)) call(hasRoom);
  }
}
