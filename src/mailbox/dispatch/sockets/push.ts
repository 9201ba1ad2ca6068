// The transport of socket consumers: it sends ready jobs to their sockets, and wakes their long polls.

import { RelayError } from "../../../protocol/errors";
import { forwardUrl } from "../../../protocol/forward";
import { LIMITS } from "../../../protocol/limits";
import type { RelayFrame } from "../../../protocol/schemas/events";
import type { Allowances } from "../../access/allowances";
import type { Backlog } from "../../queue/backlog";
import type { Budget } from "../../queue/budget";
import { frameBytes, type Holders } from "../../queue/holders";
import type { Ordering } from "../../queue/ordering";
import type { Queue } from "../../queue/queue";
import { policyOf } from "../../queue/retry";
import { type Clock, NEVER } from "../../storage/clock";
import type { ConsumerRecord } from "../../storage/consumers";
import type { Transactions } from "../../storage/database";
import type { Job } from "../../storage/job";
import type { Checkout, Message } from "../checkout";
import type { Deadlines } from "../deadlines";
import type { SenderSignature } from "../sender-signature";
import type { Transport } from "../transport";
import { binaryEvent, binaryFramesOf, eventJson, framesOf } from "./frames";
import { LeaseBatch } from "./lease-batch";
import type { Pulls } from "./pulls";
import type { Peer, Sockets } from "./sockets";

/** `send()` has no backpressure, so this bounds what an agent's sockets together may have unacked. */
const UNACKED_BYTES = 16 * 1024 * 1024;
/** With a body up to this size, a signature cannot be what makes an event too large for a frame. */
const SIGNED_BYTES = LIMITS.frameBytes / 2;

interface Dependencies {
  db: Transactions;
  clock: Clock;
  sockets: Sockets;
  backlog: Backlog;
  ordering: Ordering;
  deadlines: Deadlines;
  queue: Queue;
  holders: Holders;
  checkout: Checkout;
  senderSignature: SenderSignature;
  allowances: Allowances;
  pulls: Pulls;
}

export class SocketPush implements Transport {
  /** The sockets with `untilEmpty` that have had the frame `empty` since their last event. */
  private readonly toldEmpty = new WeakSet<Peer>();

  constructor(private readonly deps: Dependencies) {}

  dueAt(consumer: ConsumerRecord): number {
    const { sockets, queue } = this.deps;
    const peers = sockets.of(consumer.key);
    if (peers.some((peer) => this.awaitsEmpty(consumer, peer))) return 0;
    if (peers.length === 0 || !queue.mayHaveReady(consumer)) return NEVER;
    return peers.some((peer) => peer.role === "poller" || this.batchFor(consumer, peer).capacity > 0) ? 0 : NEVER;
  }

  send(consumer: ConsumerRecord, budget: Budget): boolean {
    const { db, sockets, pulls } = this.deps;
    const peers = sockets.of(consumer.key);
    const hasMore = this.sendReady(
      consumer,
      peers.filter(({ role }) => role === "agent"),
      budget,
    );
    const pollers = peers.filter(({ role }) => role === "poller");
    if (pollers.length > 0 && pulls.hasEvents(consumer)) {
      for (const poller of pollers) db.afterCommit(() => sockets.close(poller, 1000, "Events are ready"));
    }
    if (!hasMore) for (const peer of peers) if (this.awaitsEmpty(consumer, peer)) this.sayEmpty(consumer, peer);
    return hasMore;
  }

  /** A change of order, or a deadline that has yet to be dealt with, may be about to make jobs ready. */
  private awaitsEmpty(consumer: ConsumerRecord, peer: Peer): boolean {
    if (!peer.untilEmpty || this.toldEmpty.has(peer)) return false;
    const { clock, holders, ordering, deadlines } = this.deps;
    const isSettled = !ordering.isChanging(consumer) && deadlines.dueAt(consumer) > clock.now;
    return isSettled && holders.holding(consumer, peer.id).count === 0;
  }

  private sayEmpty(consumer: ConsumerRecord, peer: Peer): void {
    const { db, sockets, backlog } = this.deps;
    const frame: RelayFrame = { type: "empty", pending: backlog.pendingOf(consumer) };
    db.afterCommit(() => {
      this.toldEmpty.add(peer);
      sockets.send(peer, JSON.stringify(frame));
    });
  }

  /** Deals the jobs out to the sockets, one each in rotation. Returns true if the sockets could take more. */
  private sendReady(consumer: ConsumerRecord, listeners: Peer[], budget: Budget): boolean {
    const { queue } = this.deps;
    const rotation = listeners.map((peer) => ({ peer, batch: this.batchFor(consumer, peer) }));
    const capacity = rotation.reduce((sum, { batch }) => sum + batch.capacity, 0);
    if (capacity === 0) return false;

    let picked = 0;
    for (const job of queue.ready(consumer, Math.min(capacity, LIMITS.window))) {
      const index = rotation.findIndex(({ batch }) => batch.add(job));
      if (index < 0) break;
      rotation.push(...rotation.splice(index, 1));
      picked += 1;
      budget.spendBytes(frameBytes(job));
    }
    budget.spendRows(picked);

    let sent = 0;
    for (const { peer, batch } of rotation) {
      if (batch.jobs.length === 0) continue;
      sent += peer.binary
        ? this.sendTo(
            peer,
            consumer,
            batch.jobs,
            budget,
            (message) => binaryEvent(message, peer.deflate === true),
            binaryFramesOf,
          )
        : this.sendTo(peer, consumer, batch.jobs, budget, eventJson, (head, events) =>
            framesOf(head, "events", events),
          );
    }
    return picked === LIMITS.window || sent < picked;
  }

  /** Returns how many of the jobs were sent. */
  private sendTo<T>(
    peer: Peer,
    consumer: ConsumerRecord,
    jobs: Job[],
    budget: Budget,
    encodeEvent: (message: Message) => T,
    pack: (head: { type: "events"; timeoutMs: number }, events: T[]) => (string | Uint8Array)[],
  ): number {
    const { db, sockets, checkout } = this.deps;
    const { timeoutMs } = policyOf(consumer);
    const { signFor } = peer;
    const encode = signFor ? (message: Message) => encodeEvent(this.signed(message, signFor, peer)) : encodeEvent;
    const events = checkout.take(consumer, jobs, { holder: peer.id, forMs: timeoutMs, budget, encode });
    this.toldEmpty.delete(peer);
    db.afterCommit(() => {
      for (const frame of pack({ type: "events", timeoutMs }, events)) sockets.send(peer, frame);
      sockets.moveToBack(peer);
    });
    return events.length;
  }

  /** An event that is large, or cannot be signed, goes without. The client then asks, and is told why. */
  private signed(message: Message, url: string, { token }: Peer): Message {
    const { senderSignature, allowances } = this.deps;
    const { event } = message;
    if (event.size > SIGNED_BYTES) return message;
    try {
      return {
        ...message,
        event: { ...event, signature: senderSignature.of(message, forwardUrl(url, event), allowances.partyOf(token)) },
      };
    } catch (error) {
      if (error instanceof RelayError) return message;
      throw error;
    }
  }

  private batchFor(consumer: ConsumerRecord, peer: Peer): LeaseBatch {
    const { sockets, holders } = this.deps;
    return new LeaseBatch(holders.holding(consumer, peer.id), peer.window, UNACKED_BYTES / sockets.listenerCount);
  }
}
