// Shares the object's few outgoing connections between its endpoints, their challenges and the owner's notices.
import { logFault, messageOf } from "../../runtime/log";
import { randomId } from "../../runtime/random";
import { readyJobs } from "../jobs";
import type { ConsumerRecord, Endpoint } from "../storage/records";
import type { Store } from "../storage/store";
import { NEVER } from "../storage/tally";
import { startAttempt } from "./attempt";
import type { Call } from "./call";
import { startChallenge } from "./challenge";
import { startNotice } from "./notice";
import type { Reply } from "./request";

/** Cloudflare lets six requests wait at once. A seventh would queue unseen, with its timeout running. */
const CONNECTIONS: number = 6;
/** Endpoints that hang get one connection each, and this many between them. */
const FOR_HANGING: number = 3;
/** Nobody gets a second connection out of the last ones, which are for those who have none. */
const RESERVED: number = 2;
export const DEFAULT_CONCURRENCY: number = 4;
/** The free plan allows an invocation 50 subrequests. An alarm brings the next invocation. */
const SUBREQUESTS: number = 45;
const BYTES_IN_FLIGHT: number = 28 * 1024 * 1024;
const SMALL_BYTES: number = 1024 * 1024;
/** A challenge that a crash cut short is sent again by then. */
const CHALLENGE_AGAIN_MS: number = 10_000;

interface Flight {
  /** The consumer's key, or 0 for a notice. */
  owner: number;
  challenge?: string;
  hanging?: boolean;
  bytes?: number;
  call: Call;
}

export class Outbound {
  /** Holds the leases of attempts in flight. It dies with this instance, which frees them. */
  readonly holder: string = `http-${randomId(8)}`;
  private readonly flights: Set<Flight> = new Set();
  /** Consumer keys; the one that started a request last is last. */
  private readonly served: Set<number> = new Set();
  private subrequests: number = 0;

  constructor(
    private readonly store: Store,
    private readonly turn: (work: () => void) => void,
  ) {}

  newInvocation(): void {
    this.subrequests = 0;
  }

  /** Starts every request that may go now, and gives the time when another may. */
  start(): number {
    const { store } = this;
    const endpoints = store.liveConsumers().filter(({ endpoint, enabled }) => endpoint && enabled);
    if (endpoints.length === 0 && store.notices.all().length === 0) return NEVER;
    const busy = [...this.flights];
    const allowed = Math.min(CONNECTIONS, busy.length + SUBREQUESTS - this.subrequests);
    const launch = (flight: Flight | null): boolean => {
      if (!flight) return false;
      busy.push(flight);
      store.afterCommit(() => void this.fly(flight));
      return true;
    };

    if (busy.length < allowed) launch(this.nextNotice(busy));
    const served = [...this.served];
    let waiting = endpoints.toSorted((a, b) => served.indexOf(a.key) - served.indexOf(b.key));
    const reserved = Math.min(RESERVED, endpoints.length - 1);
    while (waiting.length > 0) {
      waiting = waiting.filter((consumer) => busy.length < allowed && launch(this.nextFor(consumer, busy, reserved)));
    }
    return allowed < CONNECTIONS && busy.length === allowed ? store.now : this.nextStart(endpoints, busy);
  }

  private nextNotice(busy: Flight[]): Flight | null {
    const { store } = this;
    for (const notice of store.notices.all()) {
      if (notice.unsent.length === 0 && notice.quietUntil <= store.now) store.notices.delete(notice);
    }
    if (busy.some(({ owner }) => owner === 0)) return null;
    const due = store.notices.all().find(({ unsent, dueAt }) => unsent.length > 0 && dueAt <= store.now);
    return due ? { owner: 0, call: startNotice(store, due) } : null;
  }

  private nextFor(consumer: ConsumerRecord, busy: Flight[], reserved: number): Flight | null {
    const { store } = this;
    const { challenge, verificationError, maxConcurrency, ratePerSecond } = consumer.endpoint as Endpoint;
    const owner = consumer.key;
    if (challenge) {
      if (busy.some((flight) => flight.challenge === challenge)) return null;
      return { owner, challenge, call: startChallenge(store, consumer) };
    }
    const progress = store.progress(consumer);
    if (verificationError || progress.pacedUntil > store.now) return null;

    const { hanging } = progress;
    const own = busy.filter((flight) => flight.owner === owner).length;
    if (own >= (hanging ? 1 : (maxConcurrency ?? DEFAULT_CONCURRENCY))) return null;
    if (own > 0 && busy.length >= CONNECTIONS - reserved) return null;
    if (hanging && busy.filter((flight) => flight.hanging).length >= FOR_HANGING) return null;

    const [job] = readyJobs(store, consumer, 1);
    const bytesInFlight = busy.reduce((sum, { bytes = 0 }) => sum + bytes, 0);
    if (!job || (job.weight > SMALL_BYTES && bytesInFlight + job.weight > BYTES_IN_FLIGHT)) return null;
    if (ratePerSecond) progress.pacedUntil = store.now + 1000 / ratePerSecond;
    const bytes = job.weight > SMALL_BYTES ? job.weight : 0;
    return { owner, hanging, bytes, call: startAttempt(store, consumer, job, this.holder) };
  }

  // What waits only for a connection needs no alarm of its own: the end of a flight starts a turn.
  private nextStart(endpoints: ConsumerRecord[], busy: Flight[]): number {
    const { store } = this;
    const { now } = store;
    const soonest = busy.length > 0 ? now + CHALLENGE_AGAIN_MS : now;
    const times = store.notices
      .all()
      .filter(({ unsent }) => unsent.length > 0)
      .map(({ dueAt }) => (dueAt > now ? dueAt : soonest));
    for (const consumer of endpoints) {
      const { pacedUntil, pending } = store.progress(consumer);
      if (consumer.endpoint?.challenge) times.push(now + CHALLENGE_AGAIN_MS);
      else if (pending > 0 && pacedUntil > now) times.push(Math.ceil(pacedUntil));
    }
    return Math.min(NEVER, ...times);
  }

  private async fly(flight: Flight): Promise<void> {
    this.flights.add(flight);
    this.subrequests += 1;
    this.served.delete(flight.owner);
    this.served.add(flight.owner);
    const reply = await flight.call.send().catch((fault: unknown): Reply => {
      return { statusCode: null, response: null, error: `Not sent: ${messageOf(fault)}`, timedOut: false };
    });
    this.flights.delete(flight);
    try {
      this.turn(() => flight.call.record(reply));
    } catch (fault) {
      logFault(this.store.env, "recording a reply", fault);
    }
  }
}
