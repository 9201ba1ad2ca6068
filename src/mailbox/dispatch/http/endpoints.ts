// The transport of HTTP endpoints: it starts each one's challenge or attempts, within its concurrency and its rate.

import type { Reply } from "../../../contract/egress";
import { isEndpointLocked } from "../../../contract/secret-fields";
import { ASK_AGAIN_MS, outgoingBytes } from "../../../http/outgoing-bytes";
import { DEFAULT_CONCURRENCY } from "../../../protocol/limits";
import { randomId } from "../../../runtime/random";
import type { Budget } from "../../queue/budget";
import type { Health } from "../../queue/health";
import type { Ordering } from "../../queue/ordering";
import type { Queue } from "../../queue/queue";
import { policyOf } from "../../queue/retry";
import { type Clock, NEVER } from "../../storage/clock";
import type { ConsumerRecord, Consumers, Endpoint } from "../../storage/consumers";
import type { ConsumerCounter } from "../../storage/counters";
import { expandedBytesOf, type Job } from "../../storage/job";
import type { Transport } from "../transport";
import type { EndpointAttempts } from "./attempts";
import { challengeTask } from "./challenge";
import { type ConnectionPool, EGRESS_MARGIN_MS } from "./connection-pool";
import { InFlight } from "./in-flight";
import type { Send } from "./task";

/** A challenge that a crash cut short is sent again within this time. */
const CHALLENGE_AGAIN_MS = 10_000;
/** Signing and starting a request costs about as much as changing this many rows. */
const ROWS_PER_REQUEST = 8;
const POSTPONE_STEP = 500;
/** An alarm or an answer comes a little late. An endpoint with a backlog makes up for this much of that, and no more. */
const CATCH_UP_MS = 100;

interface Dependencies {
  id: DurableObjectId;
  clock: Clock;
  consumers: Consumers;
  queue: Queue;
  ordering: Ordering;
  health: Health;
  endpointAttempts: EndpointAttempts;
  pool: ConnectionPool;
}

export class Endpoints implements Transport {
  /** Holds the leases of attempts in flight. The name ends with this instance, which frees those leases. */
  readonly holder = `http-${randomId(8)}`;
  private readonly inFlight = new InFlight();
  private readonly challengesInFlight = new Set<string>();
  /** When each endpoint's `ratePerSecond` lets its next attempt start. */
  private readonly pacedUntil: ConsumerCounter<number>;
  /** The endpoints that had more events ready when their rate last stopped them. */
  private readonly behind = new Set<number>();
  /** When each endpoint that found the isolate's memory taken tries again. */
  private readonly crowdedOutUntil = new Map<number, number>();
  private readonly owner: string;
  private tickets = 0;

  constructor(private readonly deps: Dependencies) {
    this.pacedUntil = deps.clock.claimDeadlines("pacedUntil", 0);
    this.owner = deps.id.toString();
    outgoingBytes.releaseAllOf(this.owner);
  }

  resetPace({ key }: ConsumerRecord): void {
    this.pacedUntil.set(key, 0);
    this.behind.delete(key);
  }

  /** False for an endpoint that has yet to pass its challenge, or seems dead. */
  isUp(consumer: ConsumerRecord): boolean {
    const { challenge, verificationError } = consumer.endpoint as Endpoint;
    return (
      !challenge &&
      !verificationError &&
      !isEndpointLocked(consumer.endpoint) &&
      !this.deps.health.holdsRetries(consumer)
    );
  }

  dueAt(consumer: ConsumerRecord): number {
    const { clock, queue } = this.deps;
    const { challenge, verificationError } = consumer.endpoint as Endpoint;
    if (!consumer.enabled || verificationError || isEndpointLocked(consumer.endpoint)) return NEVER;
    if (challenge) return this.challengesInFlight.has(challenge) ? clock.now + CHALLENGE_AGAIN_MS : 0;
    if (this.freeSlots(consumer) <= 0 || !queue.mayHaveReady(consumer)) return NEVER;
    const crowdedOutUntil = Math.min(this.crowdedOutUntil.get(consumer.key) ?? 0, clock.now + ASK_AGAIN_MS);
    return Math.max(Math.ceil(this.pacedUntil.get(consumer.key)), crowdedOutUntil);
  }

  send(consumer: ConsumerRecord, budget: Budget): boolean {
    const { clock, consumers, queue, health, pool } = this.deps;
    const { challenge, ratePerSecond } = consumer.endpoint as Endpoint;
    if (!pool.hasConnection) return false;
    if (challenge) {
      this.challengesInFlight.add(challenge);
      pool.start(challengeTask(consumers, consumer), () => this.challengesInFlight.delete(challenge));
      return false;
    }

    const gapMs = ratePerSecond ? 1000 / ratePerSecond : 0;
    let nextAt = this.behind.has(consumer.key)
      ? Math.max(this.pacedUntil.get(consumer.key), clock.now - CATCH_UP_MS)
      : clock.now;
    const allowed = gapMs > 0 ? Math.floor((clock.now - nextAt) / gapMs) + 1 : Number.POSITIVE_INFINITY;
    const jobs = queue.ready(consumer, Math.min(allowed, this.freeSlots(consumer)));
    if (jobs.length === 0) this.behind.delete(consumer.key);
    if (jobs.some((job) => health.holds(consumer, job))) {
      const held = queue.ready(consumer, POSTPONE_STEP).filter((job) => health.holds(consumer, job));
      budget.spendRows(held.length);
      queue.postpone(consumer, held);
      return true;
    }
    const endpoints = consumers.live().filter(({ endpoint }) => endpoint).length;
    const isFailing = health.of(consumer).failingSince !== undefined;
    for (const job of jobs) {
      if (budget.isSpent) return true;
      if (!pool.hasConnection || !this.inFlight.tryAdd(consumer.key, expandedBytesOf(job), endpoints, isFailing))
        return false;
      if (!outgoingBytes.hasRoom(this.owner, expandedBytesOf(job))) {
        this.inFlight.remove(consumer.key, expandedBytesOf(job));
        this.crowdedOutUntil.set(consumer.key, clock.now + ASK_AGAIN_MS);
        return false;
      }
      budget.spendRows(ROWS_PER_REQUEST);
      budget.spendBytes(expandedBytesOf(job));
      if (!this.startAttempt(consumer, job, budget)) return true;
      if (gapMs === 0) continue;
      nextAt += gapMs;
      this.pacedUntil.set(consumer.key, nextAt);
      if (queue.mayHaveReady(consumer)) this.behind.add(consumer.key);
      else this.behind.delete(consumer.key);
    }
    return false;
  }

  /** Returns false if the job failed instead. Its place among those in flight is given back whatever happens. */
  private startAttempt(consumer: ConsumerRecord, job: Job, budget: Budget): boolean {
    const { clock, queue, ordering, endpointAttempts, pool } = this.deps;
    const ticket = `${this.holder} ${++this.tickets}`;
    let bytes = expandedBytesOf(job);
    const remove = (): void => {
      this.inFlight.remove(consumer.key, bytes);
      outgoingBytes.release(ticket);
    };
    let started = false;
    try {
      const task = endpointAttempts.start(consumer, job, this.holder, budget);
      if (!task) return false;
      if (task.sentBytes !== null) bytes = this.inFlight.resize(consumer.key, bytes, task.sentBytes);
      const until = clock.now + policyOf(consumer).timeoutMs + EGRESS_MARGIN_MS;
      outgoingBytes.hold(ticket, { owner: this.owner, bytes, until });
      const run = (send: Send): Promise<Reply> =>
        task.run((request, ms) => send(Object.assign(request, { ticket }), ms));
      const record = (reply: Reply): void => {
        if (reply.unsent) queue.giveBack(consumer, job.seq, this.holder, reply.error);
        else task.record(reply);
        ordering.endErasedAttempts(consumer, ({ seq }) => seq === job.seq);
      };
      pool.start({ run, record }, remove);
      started = true;
      return true;
    } finally {
      if (!started) remove();
    }
  }

  private freeSlots({ key, endpoint }: ConsumerRecord): number {
    return (endpoint?.maxConcurrency ?? DEFAULT_CONCURRENCY) - this.inFlight.requestsOf(key);
  }
}
