// The events that the relay has found missing, and how often it may still ask for each.
import type { WebhookRecord } from "../../contract/webhook";
import type { LoggedEvent } from "../../senders/types";
import type { Clock } from "../storage/clock";
import type { Database } from "../storage/database";
import { Records } from "../storage/records";
import type { Judge } from "./judge";

/** For all of an agent's webhooks, since they are kept in memory. More are found once these have come. */
const MOST = 5000;
const FIRST_TRIES = 3;
/** Each mended cause gives an event one more try, up to this many. Only the owner's own request goes beyond. */
const MOST_TRIES = 10;
/** How long an event is given to come, after the first request for it and after a later one. */
const FIRST_WAIT_MS = 30_000;
const LATER_WAIT_MS = 5 * 60_000;

export interface WantedEvent {
  /** The webhook's uid. */
  uid: string;
  id: string;
  ref: string;
  at: number;
  /** Its place in the log, which has the newest first. That orders the events of one second. */
  place: number;
  tries: number;
  triesLeft: number;
  askedAt?: number;
  /** It is not asked for again, nor called lost, before then. */
  dueAt: number;
  isDismissed?: boolean;
}

interface Dependencies {
  db: Database;
  clock: Clock;
  judge: Judge;
}

export class Wanted {
  private readonly records: Records<WantedEvent>;

  constructor(private readonly deps: Dependencies) {
    this.records = new Records<WantedEvent>(deps.db, "wanted", ({ uid, id }) => `${uid} ${id}`);
  }

  get isFull(): boolean {
    return this.records.all().length >= MOST;
  }

  /** Returns false if it was known. */
  add({ uid }: WebhookRecord, { id, ref, at }: LoggedEvent, place: number): boolean {
    if (this.records.get(`${uid} ${id}`)) return false;
    this.records.put({ uid, id, ref, at, place, tries: 0, triesLeft: FIRST_TRIES, dueAt: 0 });
    return true;
  }

  /** The oldest that may be asked for, and has not been since `startedAt`. */
  next(webhook: WebhookRecord, startedAt: number): WantedEvent | undefined {
    const due = this.of(webhook).filter(({ triesLeft, dueAt }) => triesLeft > 0 && dueAt <= startedAt);
    for (const event of due.sort((one, other) => one.at - other.at || other.place - one.place)) {
      if (!this.deps.judge.hasArrived(webhook, event.id)) return event;
      this.records.delete(event);
    }
    return undefined;
  }

  /** The try counts before it is made, so that no crash can repeat it for ever. */
  noteAsked(event: WantedEvent): void {
    const { now } = this.deps.clock;
    const dueAt = now + (event.tries === 0 ? FIRST_WAIT_MS : LATER_WAIT_MS);
    this.records.put({ ...event, tries: event.tries + 1, triesLeft: event.triesLeft - 1, askedAt: now, dueAt });
  }

  /** Takes back a try that failed for a cause which has nothing to do with the event. */
  restore(event: WantedEvent): void {
    this.records.put(event);
  }

  askedSince(time: number): number {
    return this.records.all().filter(({ askedAt = 0 }) => askedAt >= time).length;
  }

  /** Gives each event a try now. Returns how many there are. */
  renew(webhook: WebhookRecord, isByOwner: boolean): number {
    this.prune(webhook);
    const events = this.of(webhook).filter(
      ({ tries, isDismissed }) => isByOwner || (tries < MOST_TRIES && !isDismissed),
    );
    for (const event of events)
      this.records.put({ ...event, triesLeft: Math.max(1, event.triesLeft), dueAt: 0, isDismissed: undefined });
    return events.length;
  }

  /** Forgets what has arrived, and what is out of reach. */
  prune(webhook: WebhookRecord): void {
    const { judge } = this.deps;
    const reach = judge.reachOf(webhook);
    for (const event of this.of(webhook)) {
      // GitLab logs a resend as it does a new event, so one is remembered for as long as its last resend is.
      if ((event.askedAt ?? event.at) < reach || judge.hasArrived(webhook, event.id)) this.records.delete(event);
    }
  }

  countsOf(webhook: WebhookRecord): { awaited: number; lost: number } {
    const events = this.of(webhook).filter(({ isDismissed }) => !isDismissed);
    const lost = events.filter(({ triesLeft, dueAt }) => triesLeft === 0 && dueAt <= this.deps.clock.now).length;
    return { awaited: events.length - lost, lost };
  }

  dismiss(webhook: WebhookRecord): void {
    for (const event of this.of(webhook)) if (event.triesLeft === 0) this.records.put({ ...event, isDismissed: true });
  }

  forget(webhook: WebhookRecord): void {
    for (const event of this.of(webhook)) this.records.delete(event);
  }

  private of({ uid }: WebhookRecord): WantedEvent[] {
    return this.records.all().filter((event) => event.uid === uid);
  }
}
