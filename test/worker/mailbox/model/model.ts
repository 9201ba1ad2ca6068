// What docs/protocol.md promises of one consumer, with no storage, batching or cursors.
import { expect } from "vitest";

export const POLICY = { timeoutMs: 60_000, delaysMs: [20_000, 40_000], jitter: 0 };
const ALIVE_MS = 30_000;

export class Model {
  now = 0;
  enabled = true;
  order: any = "none";
  events: any[] = [];
  peers: any[] = [];
  receipts: string[] = [];
  identifiers = new Set();
  private owners = new Map();

  /** `seen` collects the rare things that a history got to. */
  constructor(private seen: Set<string>) {}

  send(id, identifier, value) {
    this.identifiers.add(identifier);
    const event = { id, value, key: this.keyFor(value) };
    this.events.push(Object.assign(event, this.fresh()));
  }

  heldReceipts() {
    return this.events.filter(({ holder }) => holder).map(({ round }) => round.at(-1));
  }

  ack(receipt) {
    const event = this.owners.get(receipt);
    if (!event.round.includes(receipt)) return this.seen.add("ack before a replay");
    if (event.status === "delivered") return;
    if (!this.isCurrent(receipt)) this.seen.add("late ack");
    this.end(event, { status: "delivered" });
  }

  nack(receipt, final) {
    if (this.isCurrent(receipt)) this.fail(this.owners.get(receipt), final);
    else this.seen.add("late nack");
  }

  working(receipt) {
    if (this.isCurrent(receipt)) this.owners.get(receipt).deadline = this.now + POLICY.timeoutMs;
  }

  drop(peer) {
    this.peers.splice(this.peers.indexOf(peer), 1);
    for (const event of this.heldBy(peer)) {
      if (event.drops >= 3) this.fail(event);
      else this.end(event, { drops: event.drops + 1 });
    }
  }

  replay(event) {
    if (event.holder) event.again = Boolean(this.seen.add("replay in flight"));
    else if (event.status !== "pending")
      Object.assign(event, this.fresh(), { replay: true, key: this.keyFor(event.value) });
    else if (event.round.length > 0) Object.assign(event, this.fresh(), { replay: true });
  }

  /** Events that share a key with one that is already under way may overlap with it, so they are checked loosely. */
  reorder(order) {
    if (JSON.stringify(order) === JSON.stringify(this.order)) return;
    this.order = order;
    const pending = this.events.filter(({ status }) => status === "pending");
    for (const event of pending) event.key = this.keyFor(event.value);
    for (const event of pending) event.loose = pending.some((one) => one.key === event.key && this.isBusy(one));
  }

  enable(enabled) {
    if (enabled && !this.enabled) for (const event of this.events) event.dueAt = 0;
    this.enabled = enabled;
  }

  /** Gives the sockets that the relay must close. The test speaks on every socket just before time passes. */
  pass(ms) {
    const heardAt = this.now;
    this.now += ms;
    const silent: any[] = [];
    for (const peer of [...this.peers]) {
      const overdue = this.heldBy(peer).filter(({ deadline }) => deadline <= this.now);
      for (const event of overdue) {
        if (heardAt <= Math.max(event.sentAt, this.now - ALIVE_MS)) {
          this.seen.add("silent socket");
          silent.push(peer);
          this.drop(peer);
          break;
        }
        this.seen.add("timeout");
        const last = event.failures === POLICY.delaysMs.length;
        if (overdue.length > 1 && last && event.drops < 3) this.end(event, { drops: 3 });
        else this.fail(Object.assign(event, { drops: event.drops + Number(overdue.length > 1) }));
      }
    }
    return silent;
  }

  /** Checks that all that the sockets were sent was allowed, and that nothing allowed was held back from an idle one. */
  observe() {
    for (const peer of this.peers) {
      for (const { id, receipt, attempt, replay } of peer.events.splice(0)) {
        const event = this.events.find((one) => one.id === id);
        expect({ may: this.enabled && this.isReady(event, event.loose), attempt, replay }).toEqual({
          may: true,
          attempt: event.failures + 1,
          replay: event.replay,
        });
        expect(this.receipts).not.toContain(receipt);
        const before = this.events.slice(0, this.events.indexOf(event));
        expect(
          before.filter(
            (one) =>
              event.key &&
              one.key === event.key &&
              one.status === "pending" &&
              !one.replay &&
              !event.replay &&
              !event.loose,
          ),
        ).toEqual([]);
        Object.assign(event, { holder: peer, sentAt: this.now, deadline: this.now + POLICY.timeoutMs });
        event.round.push(receipt);
        this.receipts.push(receipt);
        this.owners.set(receipt, event);
      }
      const held = this.heldBy(peer);
      const suspect = held.some(({ drops }) => drops >= 3);
      if (suspect) this.seen.add("sent alone");
      expect(held.length).toBeLessThanOrEqual(suspect ? 1 : peer.window);
    }
    const idle = this.enabled && this.peers.some((peer) => this.heldBy(peer).length === 0);
    expect(this.events.filter((event) => idle && this.isReady(event))).toEqual([]);
  }

  nextDueIn() {
    const times = this.events
      .filter(({ status }) => status === "pending")
      .map(({ holder, deadline, dueAt }) => (holder ? deadline : dueAt));
    return Math.min(...times.filter((time) => time > this.now)) - this.now;
  }

  private isBusy(event) {
    return event.status === "pending" && Boolean(event.holder || event.dueAt > this.now);
  }

  private isReady(event, loosely = false) {
    const keyIsBusy = this.events.some((one) => event.key && one.key === event.key && this.isBusy(one));
    return event.status === "pending" && !this.isBusy(event) && (loosely || !keyIsBusy);
  }

  private fail(event, final = false) {
    const delay = POLICY.delaysMs[event.failures];
    if (delay === undefined) this.seen.add("used up");
    this.end(
      event,
      final || delay === undefined ? { status: "failed" } : { failures: event.failures + 1, dueAt: this.now + delay },
    );
  }

  private end(event, changes) {
    Object.assign(event, { holder: null }, changes);
    if (event.again) Object.assign(event, this.fresh(), { replay: true });
  }

  private fresh() {
    return { status: "pending", holder: null, round: [], failures: 0, drops: 0, dueAt: 0, replay: false, again: false };
  }

  private isCurrent(receipt) {
    return this.heldReceipts().includes(receipt);
  }

  private heldBy(peer) {
    return this.events.filter(({ holder }) => holder === peer);
  }

  private keyFor(value) {
    return this.order === "none" ? null : this.order === "strict" ? "*" : value;
  }
}
