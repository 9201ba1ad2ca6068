// Sending ready jobs to a consumer's sockets, and waking its long polls.
import { LIMITS } from "../../../protocol/limits";
import type { Holders } from "../../queue/holders";
import type { Queue } from "../../queue/queue";
import { policyOf } from "../../queue/retry";
import type { ConsumerRecord } from "../../storage/consumers";
import type { Transactions } from "../../storage/database";
import type { Checkout } from "../checkout";
import { eventJson, framesOf } from "./frames";
import { LeaseBatch } from "./lease-batch";
import type { Pulls } from "./pulls";
import type { Peer, Sockets } from "./sockets";

/** `send()` has no backpressure, so this bounds what an agent's sockets together may have unacked. */
const UNACKED_BYTES: number = 16 * 1024 * 1024;

interface Dependencies {
  db: Transactions;
  sockets: Sockets;
  queue: Queue;
  holders: Holders;
  checkout: Checkout;
  pulls: Pulls;
}

export class SocketPush {
  constructor(private readonly deps: Dependencies) {}

  /** Returns true if it stopped at its limit for one transaction, and so should run again at once. */
  dispatch(consumer: ConsumerRecord): boolean {
    const { db, sockets, pulls } = this.deps;
    const peers = sockets.of(consumer.key);
    if (peers.length === 0) return false;
    const listeners = peers.filter(({ role }) => role === "agent");
    const sent = this.sendReady(consumer, listeners);

    const pollers = peers.filter(({ role }) => role === "poller");
    if (pollers.length > 0 && pulls.hasEvents(consumer)) {
      for (const poller of pollers) db.afterCommit(() => sockets.close(poller, 1000, "Events are ready"));
    }
    return sent === LIMITS.window;
  }

  /** Deals the jobs out to the sockets, one each in rotation. Returns how many were sent. */
  private sendReady(consumer: ConsumerRecord, listeners: Peer[]): number {
    const { db, sockets, queue, holders, checkout } = this.deps;
    const maxBytes = UNACKED_BYTES / sockets.listenerCount;
    const rotation = listeners.map((peer) => ({
      peer,
      batch: new LeaseBatch(holders.holding(consumer, peer.id), peer.window, maxBytes),
    }));
    const capacity = rotation.reduce((sum, { batch }) => sum + batch.capacity, 0);
    if (capacity === 0) return 0;

    let sent = 0;
    for (const job of queue.ready(consumer, Math.min(capacity, LIMITS.window))) {
      const index = rotation.findIndex(({ batch }) => batch.add(job));
      if (index < 0) break;
      rotation.push(...rotation.splice(index, 1));
      sent += 1;
    }

    for (const { peer, batch } of rotation) {
      if (batch.jobs.length === 0) continue;
      const { timeoutMs } = policyOf(consumer);
      const events = checkout.take(consumer, batch.jobs, { holder: peer.id, forMs: timeoutMs, encode: eventJson });
      db.afterCommit(() => {
        for (const frame of framesOf({ type: "events", timeoutMs }, "events", events)) sockets.send(peer, frame);
        sockets.moveToBack(peer);
      });
    }
    return sent;
  }
}
