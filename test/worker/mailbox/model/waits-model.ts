// What docs/waiting.md promises of waits, with no index, alarm or look through history in steps.
import { isDeepStrictEqual } from "node:util";

const KEPT_MS = 7 * 86_400_000;

const passes = ({ webhooks, match }, { webhook, key }) =>
  (!webhooks || webhooks.includes(webhook)) && (!match || [match.key].flat().includes(key));

export class WaitsModel {
  all: any[] = [];

  constructor(private mailbox: { now: number; deliveries: any[]; corners: Set<string> }) {}

  /** Gives the status that the call must get. */
  put(id, settings) {
    const { now, deliveries, corners } = this.mailbox;
    const existing = this.all.find((wait) => wait.id === id);
    if (existing) {
      const isSame = isDeepStrictEqual(existing.settings, settings);
      corners.add(isSame ? `the same call, ${existing.status}` : "other settings");
      return isSame ? 200 : 409;
    }
    const wait = { id, settings, status: "waiting", expiresAt: now + settings.timeoutSeconds * 1000 };
    this.all.push(wait);
    const since = settings.since ? now - 1000 * Number.parseInt(settings.since, 10) : Number.POSITIVE_INFINITY;
    const first = deliveries.find((one) => one.receivedAt >= since && passes(settings.filter, one));
    if (first) this.end(wait, first, "an event that came first");
    return 201;
  }

  arrived(delivery) {
    const ending = this.all.filter(({ status, settings }) => status === "waiting" && passes(settings.filter, delivery));
    for (const wait of ending) this.end(wait, delivery, ending.length > 1 ? "one event for several waits" : "matched");
  }

  /** Gives the wait as it was, if there is one. */
  cancel(id) {
    const wait = this.all.find((one) => one.id === id);
    if (wait) this.forget(wait, `cancelled, ${wait.status}`);
    return wait;
  }

  passTime() {
    for (const wait of this.all.filter((one) => this.dueAtOf(one) <= this.mailbox.now))
      if (wait.status === "waiting") this.end(wait, undefined, "timed out");
      else this.forget(wait, "forgotten");
  }

  holds(delivery) {
    return this.all.some((wait) => wait.delivery === delivery);
  }

  dueAtOf({ status, expiresAt, endedAt }) {
    return status === "waiting" ? expiresAt : endedAt + KEPT_MS;
  }

  private end(wait, delivery, corner) {
    Object.assign(wait, { status: delivery ? "matched" : "timed_out", delivery, endedAt: this.mailbox.now });
    this.mailbox.corners.add(corner);
  }

  private forget(wait, corner) {
    this.all = this.all.filter((one) => one !== wait);
    if (wait.delivery) wait.delivery.settledAt = this.mailbox.now;
    this.mailbox.corners.add(corner);
  }
}
