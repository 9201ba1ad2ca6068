// Deleting a consumer that nothing has read for its `expiresAfterIdleSeconds`.
import { type LogSettings, log } from "../../runtime/log";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Backlog } from "../queue/backlog";
import type { Health } from "../queue/health";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter } from "../storage/counters";
import type { AgentSettings } from "../storage/settings";
import type { ConsumerRemoval } from "./consumer-removal";
import type { Task } from "./scheduler";

/** A socket can vanish with no event, so the mailbox looks again even while one is open, but at most this often. */
const MIN_CHECK_MS: number = 60_000;

interface Dependencies {
  env: LogSettings;
  clock: Clock;
  agent: AgentSettings;
  consumers: Consumers;
  backlog: Backlog;
  health: Health;
  sockets: Sockets;
  removal: ConsumerRemoval;
}

/** An open socket, a pull, an ack and an endpoint's success each count as reading. */
export class IdleConsumers implements Task {
  readonly name: string = "deleting an idle consumer";
  /** NEVER while the consumer is being read. */
  private readonly idleSince: ConsumerCounter<number>;

  constructor(private readonly deps: Dependencies) {
    this.idleSince = deps.clock.claimDeadlines("idleSince", NEVER);
  }

  noteRead(consumer: ConsumerRecord): void {
    this.idleSince.set(consumer.key, NEVER);
  }

  dueAt(): number {
    return this.expiring().reduce((time, consumer) => Math.min(time, this.dueAtOf(consumer)), NEVER);
  }

  step(): void {
    const { env, clock, agent, backlog, sockets, removal } = this.deps;
    let hasDeleted = false;
    for (const consumer of this.expiring().filter((one) => this.dueAtOf(one) <= clock.now)) {
      if (sockets.of(consumer.key).length > 0) this.noteRead(consumer);
      else if (this.idleSince.get(consumer.key) === NEVER) this.idleSince.set(consumer.key, clock.now);
      else if (!hasDeleted) {
        log(env, {
          log: "expired",
          agent: agent.get().id,
          consumer: consumer.id,
          pending: backlog.pendingOf(consumer),
        });
        removal.start(consumer);
        hasDeleted = true;
      }
    }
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
