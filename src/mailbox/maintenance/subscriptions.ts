// An MCP subscription is an endpoint that lasts only as long as its client renews it, and as its client's token does.
import type { Reply } from "../../contract/egress";
import { isEndpointLocked } from "../../contract/secret-fields";
import { succeeded } from "../../http/send";
import { cursorAt } from "../../protocol/paging";
import { type LogSettings, log } from "../../runtime/log";
import type { ConnectionPool } from "../dispatch/http/connection-pool";
import { CONTROL_TIMEOUT_MS, controlRequest } from "../dispatch/http/subscription";
import type { Backlog } from "../queue/backlog";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers, Endpoint } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import type { Deliveries } from "../storage/deliveries";
import type { AgentSettings } from "../storage/settings";
import type { Backfills } from "./backfills";
import type { ConsumerRemoval } from "./consumer-removal";
import type { Task } from "./scheduler";

const REVOKED: object = { code: -32024, message: "Forbidden", data: { reason: "Access revoked" } };
/** A full mailbox drops events all the time, so one message stands for all that were missed in this long. */
const BETWEEN_GAPS_MS = 60_000;

/** How many of a subscription's missed events a `gap` was last sent for, and when, and how many its client knows of. */
interface Gaps {
  sent: number;
  sentAt: number;
  known: number;
}

interface Dependencies {
  env: LogSettings;
  counters: Counters;
  clock: Clock;
  agent: AgentSettings;
  consumers: Consumers;
  deliveries: Deliveries;
  backlog: Backlog;
  backfills: Backfills;
  removal: ConsumerRemoval;
  pool: ConnectionPool;
}

export class Subscriptions implements Task {
  readonly name = "looking after a subscription";
  private readonly gaps: ConsumerCounter<Gaps>;

  constructor(private readonly deps: Dependencies) {
    this.gaps = deps.counters.claimPerConsumer("gaps", { sent: 0, sentAt: 0, known: 0 });
  }

  /** Whether the subscription has missed events that its client does not know of. The caller must tell it. */
  takeGap(consumer: ConsumerRecord): boolean {
    const [missed, gaps] = [this.deps.backlog.missedOf(consumer), this.gaps.get(consumer.key)];
    if (missed <= gaps.known) return false;
    this.gaps.set(consumer.key, { ...gaps, sent: missed, known: missed });
    return true;
  }

  /** Every event up to this cursor is settled. So a client that subscribes again from it misses nothing. */
  cursorOf(consumer: ConsumerRecord): string {
    const { deliveries, backlog, backfills } = this.deps;
    const unsettled = [
      deliveries.lastSeq + 1,
      backlog.oldestPendingSeq(consumer) ?? NEVER,
      consumer.endpoint?.subscription?.replayFrom ?? NEVER,
      ...backfills.list(false).flatMap(({ filter, from }) => (filter.consumer === consumer.id ? from : [])),
    ];
    return cursorAt(Math.min(...unsettled) - 1);
  }

  /** Ends a subscription whose token has ended. Its callback is told once, and otherwise finds out when it renews. */
  terminate(consumer: ConsumerRecord): void {
    this.tell(consumer, { type: "terminated", error: REVOKED }, () => {});
    this.end(consumer);
  }

  dueAt(): number {
    return this.deps.consumers
      .live()
      .reduce((time, consumer) => Math.min(time, expiryOf(consumer), this.gapDueAt(consumer)), NEVER);
  }

  step(): void {
    const { clock, consumers } = this.deps;
    for (const consumer of consumers.live()) {
      if (expiryOf(consumer) <= clock.now) this.end(consumer);
      else if (this.gapDueAt(consumer) <= clock.now) this.sendGap(consumer);
    }
  }

  private gapDueAt(consumer: ConsumerRecord): number {
    if (!consumer.endpoint?.subscription || !consumer.enabled) return NEVER;
    const { sent, sentAt } = this.gaps.get(consumer.key);
    return this.deps.backlog.missedOf(consumer) > sent ? sentAt + BETWEEN_GAPS_MS : NEVER;
  }

  /** It is tried once. A client that does not take it learns of the gap when it renews. */
  private sendGap(consumer: ConsumerRecord): void {
    const { clock, consumers, backlog } = this.deps;
    const { key } = consumer;
    const missed = backlog.missedOf(consumer);
    this.gaps.set(key, { ...this.gaps.get(key), sent: missed, sentAt: clock.now });
    this.tell(consumer, { type: "gap", cursor: this.cursorOf(consumer) }, (reply) => {
      const gaps = this.gaps.get(key);
      if (succeeded(reply) && consumers.liveByKey(key))
        this.gaps.set(key, { ...gaps, known: Math.max(gaps.known, missed) });
    });
  }

  private tell(
    { id, endpoint }: ConsumerRecord,
    body: { type: string } & Record<string, unknown>,
    record: (reply: Reply) => void,
  ): void {
    const { clock, pool } = this.deps;
    if (!pool.hasConnection || isEndpointLocked(endpoint)) return;
    const request = controlRequest({ id, endpoint: endpoint as Endpoint }, body, clock.now);
    pool.start({ run: (send) => send(request, CONTROL_TIMEOUT_MS), record }, () => {});
  }

  private end(consumer: ConsumerRecord): void {
    const { env, agent, backlog, removal } = this.deps;
    log(env, { log: "expired", agent: agent.get().id, consumer: consumer.id, pending: backlog.pendingOf(consumer) });
    removal.start(consumer);
  }
}

function expiryOf({ endpoint }: ConsumerRecord): number {
  return endpoint?.subscription?.expiresAt ?? NEVER;
}
