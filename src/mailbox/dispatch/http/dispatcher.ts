// Shares the object's few outgoing connections between its endpoints, their challenges and the owner's notices.
import { noReply, type Reply, send } from "../../../http/send";
import { messageOf } from "../../../runtime/log";
import { randomId } from "../../../runtime/random";
import type { Outbox } from "../../notices/outbox";
import type { Backlog } from "../../queue/backlog";
import type { Queue } from "../../queue/queue";
import { type Clock, NEVER } from "../../storage/clock";
import type { ConsumerRecord, Consumers, Endpoint } from "../../storage/consumers";
import type { ConsumerCounter, Counters } from "../../storage/counters";
import type { Commit, Transactions } from "../../storage/database";
import type { EndpointAttempts } from "./attempts";
import { challengeTask } from "./challenge";
import type { NoticeSender } from "./notice-sender";
import type { HttpTask } from "./task";

/** Cloudflare lets six requests wait at once. A seventh would queue unseen, with its timeout running. */
const CONNECTIONS: number = 6;
/** Endpoints that hang get one connection each, and this many between them. */
const FOR_HANGING: number = 3;
/** These last connections are kept for endpoints that have none. */
const RESERVED: number = 2;
const DEFAULT_CONCURRENCY: number = 4;
/** The free plan allows an invocation 50 subrequests. An alarm brings the next invocation. */
const SUBREQUESTS: number = 45;
const BYTES_IN_FLIGHT: number = 28 * 1024 * 1024;
const SMALL_BYTES: number = 1024 * 1024;
/** A challenge that a crash cut short is sent again within this time. */
const CHALLENGE_AGAIN_MS: number = 10_000;

interface InFlightRequest {
  /** The consumer's key, or 0 for a notice. */
  owner: number;
  challenge?: string;
  hanging?: boolean;
  bytes?: number;
  task: HttpTask;
}

interface Dependencies {
  ctx: Pick<DurableObjectState, "waitUntil">;
  commit: Commit;
  db: Transactions;
  clock: Clock;
  counters: Counters;
  consumers: Consumers;
  backlog: Backlog;
  queue: Queue;
  endpointAttempts: EndpointAttempts;
  outbox: Outbox;
  noticeSender: NoticeSender;
  onFault(during: string, fault: unknown): void;
}

export class HttpDispatcher {
  /** Holds the leases of attempts in flight. The name ends with this instance, which frees those leases. */
  readonly holder: string = `http-${randomId(8)}`;
  private readonly inFlight: Set<InFlightRequest> = new Set();
  /** Consumer keys, in the order in which they last started a request. */
  private readonly served: Set<number> = new Set();
  private readonly pacedUntil: ConsumerCounter<number>;
  /** The endpoint's last attempt ran to its timeout. */
  private readonly hanging: ConsumerCounter<true | undefined>;
  private subrequests: number = 0;

  constructor(private readonly deps: Dependencies) {
    this.pacedUntil = deps.counters.claimPerConsumer("pacedUntil", 0);
    this.hanging = deps.counters.claimPerConsumer<true | undefined>("hanging", undefined);
  }

  newInvocation(): void {
    this.subrequests = 0;
  }

  resetPace({ key }: ConsumerRecord): void {
    this.pacedUntil.set(key, 0);
  }

  forgetHanging({ key }: ConsumerRecord): void {
    this.hanging.set(key, undefined);
  }

  /** Starts every request that may go now, and returns the time when another may. */
  dispatch(): number {
    const { ctx, db, clock, consumers, outbox, noticeSender } = this.deps;
    const endpoints = consumers.live().filter(({ endpoint, enabled }) => endpoint && enabled);
    outbox.prune();
    if (endpoints.length === 0 && outbox.dueAt() === NEVER) return NEVER;
    const busy = [...this.inFlight];
    const allowed = Math.min(CONNECTIONS, busy.length + SUBREQUESTS - this.subrequests);
    const launch = (request: InFlightRequest | null): boolean => {
      if (!request) return false;
      busy.push(request);
      db.afterCommit(() => ctx.waitUntil(this.run(request)));
      return true;
    };

    const notice = busy.length < allowed && !busy.some(({ owner }) => owner === 0) && noticeSender.next();
    if (notice) launch({ owner: 0, task: notice });
    const served = [...this.served];
    let waiting = endpoints.toSorted((a, b) => served.indexOf(a.key) - served.indexOf(b.key));
    const reserved = Math.min(RESERVED, endpoints.length - 1);
    while (waiting.length > 0) {
      waiting = waiting.filter((consumer) => busy.length < allowed && launch(this.nextFor(consumer, busy, reserved)));
    }
    return allowed < CONNECTIONS && busy.length === allowed ? clock.now : this.nextStart(endpoints, busy);
  }

  private nextFor(consumer: ConsumerRecord, busy: InFlightRequest[], reserved: number): InFlightRequest | null {
    const { clock, consumers, queue, endpointAttempts } = this.deps;
    const { challenge, verificationError, maxConcurrency, ratePerSecond } = consumer.endpoint as Endpoint;
    const owner = consumer.key;
    if (challenge) {
      if (busy.some((request) => request.challenge === challenge)) return null;
      return { owner, challenge, task: challengeTask(consumers, consumer) };
    }
    if (verificationError || this.pacedUntil.get(owner) > clock.now) return null;

    const hanging = this.hanging.get(owner);
    const own = busy.filter((request) => request.owner === owner).length;
    if (own >= (hanging ? 1 : (maxConcurrency ?? DEFAULT_CONCURRENCY))) return null;
    if (own > 0 && busy.length >= CONNECTIONS - reserved) return null;
    if (hanging && busy.filter((request) => request.hanging).length >= FOR_HANGING) return null;

    const [job] = queue.ready(consumer, 1);
    const bytesInFlight = busy.reduce((sum, { bytes = 0 }) => sum + bytes, 0);
    if (!job || (job.storedBytes > SMALL_BYTES && bytesInFlight + job.storedBytes > BYTES_IN_FLIGHT)) return null;
    if (ratePerSecond) this.pacedUntil.set(owner, clock.now + 1000 / ratePerSecond);
    const attempt = endpointAttempts.start(consumer, [job], this.holder)[0] as HttpTask;
    const record = (reply: Reply): void => {
      attempt.record(reply);
      if (consumers.liveByKey(owner)) this.hanging.set(owner, reply.timedOut || undefined);
    };
    return { owner, hanging, bytes: job.storedBytes > SMALL_BYTES ? job.storedBytes : 0, task: { ...attempt, record } };
  }

  // A request that waits only for a connection needs no alarm, because each reply runs the engine again.
  private nextStart(endpoints: ConsumerRecord[], busy: InFlightRequest[]): number {
    const { clock, backlog, outbox } = this.deps;
    const { now } = clock;
    const times = [outbox.dueAt() > now ? outbox.dueAt() : busy.length > 0 ? now + CHALLENGE_AGAIN_MS : now];
    for (const consumer of endpoints) {
      const pacedUntil = this.pacedUntil.get(consumer.key);
      if (consumer.endpoint?.challenge) times.push(now + CHALLENGE_AGAIN_MS);
      else if (backlog.pendingOf(consumer) > 0 && pacedUntil > now) times.push(Math.ceil(pacedUntil));
    }
    return Math.min(...times);
  }

  private async run(request: InFlightRequest): Promise<void> {
    this.inFlight.add(request);
    this.subrequests += 1;
    this.served.delete(request.owner);
    this.served.add(request.owner);
    const reply = await request.task.run(send).catch((fault: unknown) => noReply(`Not sent: ${messageOf(fault)}`));
    this.inFlight.delete(request);
    try {
      this.deps.commit(() => request.task.record(reply));
    } catch (fault) {
      this.deps.onFault("recording a reply", fault);
    }
  }
}
