// Deleting a consumer that nothing has read for its `expiresAfterIdleSeconds`.
import { command, warningOf } from "../../protocol/advice";
import { iso } from "../../protocol/time";
import { type LogSettings, log } from "../../runtime/log";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Notices } from "../notices/notices";
import type { Backlog } from "../queue/backlog";
import type { Health } from "../queue/health";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counter, Counters } from "../storage/counters";
import type { AgentSettings } from "../storage/settings";
import type { ConsumerRemoval } from "./consumer-removal";
import type { Task } from "./scheduler";

/** A socket can vanish with no event, so the mailbox looks again even while one is open, but at most this often. */
const MIN_CHECK_MS = 60_000;
/** The agent's warning names this many of the latest expiries that cost events, each for this long. */
const EXPIRIES_SHOWN = 3;
const SHOWN_MS = 7 * 86_400_000;

interface Expiry {
  id: string;
  pending: number;
  at: number;
}

interface Dependencies {
  env: LogSettings;
  clock: Clock;
  counters: Counters;
  notices: Notices;
  agent: AgentSettings;
  consumers: Consumers;
  backlog: Backlog;
  health: Health;
  sockets: Sockets;
  removal: ConsumerRemoval;
}

/** An open socket, a pull, an ack and an endpoint's success each count as reading. */
export class IdleConsumers implements Task {
  readonly name = "deleting an idle consumer";
  /** NEVER while the consumer is being read. */
  private readonly idleSince: ConsumerCounter<number>;
  private readonly expiries: Counter<Expiry[]>;

  constructor(private readonly deps: Dependencies) {
    this.idleSince = deps.clock.claimDeadlines("idleSince", NEVER);
    this.expiries = deps.counters.claim<Expiry[]>("expiredConsumers", []);
  }

  /** Tells of the consumers that lately expired with events, until one of the same id is made again. */
  warning(): string | undefined {
    const { clock, consumers } = this.deps;
    const recent = this.expiries.get().filter(({ id, at }) => at > clock.now - SHOWN_MS && !consumers.find(id));
    return warningOf(...recent.map(textOf));
  }

  noteRead(consumer: ConsumerRecord): void {
    this.idleSince.set(consumer.key, NEVER);
  }

  dueAt(): number {
    return this.expiring().reduce((time, consumer) => Math.min(time, this.dueAtOf(consumer)), NEVER);
  }

  step(): void {
    const { clock, sockets } = this.deps;
    let hasDeleted = false;
    for (const consumer of this.expiring().filter((one) => this.dueAtOf(one) <= clock.now)) {
      if (sockets.of(consumer.key).length > 0) this.noteRead(consumer);
      else if (this.idleSince.get(consumer.key) === NEVER) this.idleSince.set(consumer.key, clock.now);
      else if (!hasDeleted) {
        this.expire(consumer);
        hasDeleted = true;
      }
    }
  }

  private expire(consumer: ConsumerRecord): void {
    const { env, clock, agent, backlog, notices, removal } = this.deps;
    const { id, ephemeral } = consumer;
    const expiry = { id, pending: backlog.pendingOf(consumer), at: clock.now };
    log(env, { log: "expired", agent: agent.get().id, consumer: id, pending: expiry.pending });
    removal.start(consumer);
    // An ephemeral consumer holds only a client's own copies, and that client is told when it comes back.
    if (expiry.pending === 0 || ephemeral) return;
    this.expiries.set([...this.expiries.get(), expiry].slice(-EXPIRIES_SHOWN));
    notices.consumerExpired(consumer, textOf(expiry));
  }

  private expiring(): ConsumerRecord[] {
    return this.deps.consumers.live().filter(({ expiresAfterIdleSeconds }) => expiresAfterIdleSeconds !== undefined);
  }

  private dueAtOf(consumer: ConsumerRecord): number {
    const { clock, health, sockets } = this.deps;
    const idleMs = (consumer.expiresAfterIdleSeconds as number) * 1000;
    const since = this.idleSince.get(consumer.key);
    if (sockets.of(consumer.key).length > 0) return since === NEVER ? clock.now + Math.max(idleMs, MIN_CHECK_MS) : 0;
    return since === NEVER ? 0 : Math.max(since, health.of(consumer).lastSuccessAt ?? 0) + idleMs;
  }
}

function textOf({ id, pending, at }: Expiry): string {
  const events = pending === 1 ? "1 event" : `${pending} events`;
  const replay = command(`deliveries replay --consumer ${id} --since TIME`);
  return `The consumer "${id}" expired at ${iso(at)} with ${events} unread. To get them, create it again and replay history to it ${replay}.`;
}
