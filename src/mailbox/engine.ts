// What makes a mailbox go: after any change it does all that has become possible, and sets its one alarm.
import { RelayError } from "../protocol/errors";
import { CLOSE } from "../protocol/socket";
import { logFault } from "../runtime/log";
import { choresDueAt, doChores } from "./chores";
import { type Holders, keepDeadlines } from "./deadlines";
import { PULLERS, pushToSockets } from "./handover";
import { tellOwner } from "./notices";
import { Outbound } from "./outbound/outbound";
import { makeRoom } from "./retention";
import { Sockets } from "./sockets";
import type { Store } from "./storage/store";
import { NEVER } from "./storage/tally";
import { tellWatchers } from "./watchers";

export const AFTER_FAULT_MS: number = 5000;
/** An alarm this late has been lost, or is about to run: setting it again is right either way. */
const LOST_ALARM_MS: number = 120_000;

export class Engine {
  readonly sockets: Sockets;
  readonly outbound: Outbound;
  private stopped: boolean = false;

  constructor(
    private readonly ctx: DurableObjectState,
    readonly store: Store,
    private alarmAt: number,
  ) {
    this.sockets = new Sockets(ctx);
    this.outbound = new Outbound(store, (work) => this.turn(work));
  }

  /** Runs `work`, and everything that follows from it, in one transaction. */
  turn<T>(work: () => T): T {
    if (this.stopped) throw new RelayError(404, "agent_not_found", "The agent has just been deleted.");
    let worked = false;
    let wakeAt = Date.now() + AFTER_FAULT_MS;
    try {
      const [result, next] = this.store.transact(() => {
        const value = work();
        worked = true;
        return [value, this.advance()] as const;
      });
      wakeAt = next;
      return result;
    } catch (fault) {
      if (!worked && fault instanceof RelayError) wakeAt = NEVER;
      if (!worked) throw fault;
      // Trouble in handing over must not stop an event or an ack from being stored.
      logFault(this.store.env, "handing over", fault);
      return this.store.transact(work);
    } finally {
      this.wakeBy(wakeAt);
    }
  }

  onAlarm(): void {
    const { store } = this;
    this.alarmAt = NEVER;
    try {
      this.turn(() => doChores(store));
    } catch (fault) {
      // `turn` has set the next alarm. The runtime would try only six times.
      logFault(store.env, "the alarm", fault);
    }
  }

  stop(): void {
    this.stopped = true;
    for (const peer of this.sockets.all()) this.sockets.close(peer, CLOSE.revoked, "The agent was deleted");
  }

  /** Gives the time when there will be more to do. */
  private advance(): number {
    const { store, sockets, outbound } = this;
    const holders: Holders = {
      isPresent: (id) => id === PULLERS || id === outbound.holder || sockets.all().some((peer) => peer.id === id),
      closeIfSilent: (id, since) => sockets.closeIfSilent(id, since, store.now),
    };
    const consumers = store.liveConsumers();
    for (const consumer of consumers) keepDeadlines(store, consumer, holders);
    const times = consumers.map((consumer) => pushToSockets(store, consumer, sockets));
    tellOwner.ifNearlyFull(store);
    times.push(outbound.start());
    times.push(makeRoom(store) ? store.now : choresDueAt(store));
    tellWatchers(store, sockets);

    const progress = consumers.map((consumer) => store.progress(consumer)).filter(({ pending }) => pending > 0);
    return Math.min(...times, ...progress.map(({ dueAt }) => dueAt));
  }

  // Setting an alarm is a row on the bill, so it is only ever moved earlier. An early one finds nothing to do.
  private wakeBy(time: number): void {
    const now = Date.now();
    if (this.alarmAt < now - LOST_ALARM_MS) this.alarmAt = NEVER;
    if (Math.max(time, now) >= this.alarmAt) return;
    this.alarmAt = Math.max(time, now);
    this.ctx.storage.setAlarm(this.alarmAt).catch((fault: unknown) => {
      this.alarmAt = NEVER;
      logFault(this.store.env, "setting the alarm", fault);
    });
  }
}
