// Telling the relay's operations agent of failures, with ordinary events. Each is stored in the transaction of its cause,
// and handed over after the commit until the other mailbox has it. Its id makes that happen once.
import type { Env } from "../../contract/env";
import type { Outcome } from "../../contract/mailbox";
import { packEvents, publishedEvent } from "../../contract/published";
import { type Result, unwrap } from "../../contract/result";
import { callMailbox } from "../../contract/stubs";
import { isSealed } from "../../contract/vault";
import { textOf } from "../../payload/text";
import { newEventId } from "../../protocol/event-id";
import { OPERATIONS_STOP } from "../../protocol/limits";
import { withoutKeys } from "../../protocol/url-keys";
import { logFault } from "../../runtime/log";
import { type Clock, NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counter, Counters } from "../storage/counters";
import type { Commit, Transactions } from "../storage/database";
import type { Deliveries, DeliveryRow } from "../storage/deliveries";
import type { OperationalEvent, OperationalOutbox } from "../storage/operational-outbox";
import type { AgentSettings } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { Task } from "./scheduler";

const PER_CALL = 100;
/** If the mailbox is reset during a call, its alarm makes the call again after this long. */
const RECHECK_MS = 5000;
const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 15 * 60_000;

const TYPES = String.raw`hookhold\.(endpoint\.(disabled|recovered)|event\.failed)`;
const OWN_TYPE = new RegExp(`^${TYPES}$`);
const OWN_ENVELOPE = new RegExp(String.raw`"type":\s*"${TYPES}"`);
/** An operational event is far smaller, even inside another's envelope. */
const SEARCHED_BYTES = 16 * 1024;

interface Dependencies {
  ctx: Pick<DurableObjectState, "waitUntil">;
  env: Env;
  commit: Commit;
  db: Transactions;
  clock: Clock;
  counters: Counters;
  signals: Signals;
  agent: AgentSettings;
  consumers: Consumers;
  deliveries: Deliveries;
  operationalOutbox: OperationalOutbox;
}

export class OperationalEvents implements Task {
  readonly name = "telling the operations agent";
  private readonly target: Counter<string | undefined>;
  /** The endpoint was disabled by its rules and is enabled again, so its next success is a recovery. */
  private readonly isRecovering: ConsumerCounter<true | undefined>;
  private isSending = false;
  /** A stored time. */
  private notBefore = 0;
  private failures = 0;

  constructor(private readonly deps: Dependencies) {
    const { counters, signals, consumers } = deps;
    this.target = counters.claim<string | undefined>("operationsAgent", undefined);
    this.isRecovering = counters.claimPerConsumer<true | undefined>("recovering", undefined);
    consumers.replaced.listen((before, after) => before && after && this.noteChange(before, after));
    signals.delivered.listen((consumer) => this.noteDelivered(consumer));
    signals.failed.listen((consumer, seqs, reason) => this.noteFailed(consumer, seqs, reason));
  }

  /** What is waiting goes to the new agent. With none, it is dropped. */
  setTarget(agent: string | null): void {
    if ((agent ?? undefined) === this.target.get()) return;
    this.target.set(agent ?? undefined);
    [this.notBefore, this.failures] = [0, 0];
    if (agent === null) this.deps.operationalOutbox.clear();
  }

  dueAt(): number {
    return this.deps.operationalOutbox.isEmpty ? NEVER : this.deps.clock.fromStored(this.notBefore);
  }

  step(): void {
    const { ctx, db, clock, operationalOutbox } = this.deps;
    this.notBefore = clock.toStored(clock.now + RECHECK_MS);
    if (this.isSending) return;
    const [target, events] = [this.target.get() as string, operationalOutbox.oldest(PER_CALL)];
    db.afterCommit(() => ctx.waitUntil(this.send(target, events)));
  }

  private noteChange(before: ConsumerRecord, after: ConsumerRecord): void {
    if (!this.isWatched(after) || before.enabled === after.enabled) return;
    const reason = after.endpoint?.autoDisabledReason;
    if (after.enabled && before.endpoint?.autoDisabledReason) this.isRecovering.set(after.key, true);
    if (after.enabled || !reason) return;
    this.isRecovering.set(after.key, undefined);
    this.add("hookhold.endpoint.disabled", after, reason);
  }

  private noteDelivered(consumer: ConsumerRecord): void {
    if (!this.isRecovering.get(consumer.key)) return;
    this.isRecovering.set(consumer.key, undefined);
    if (this.isWatched(consumer)) this.add("hookhold.endpoint.recovered", consumer, "It has taken an event again");
  }

  private noteFailed(consumer: ConsumerRecord, seqs: number[], reason: string): void {
    if (!this.isWatched(consumer)) return;
    for (const seq of seqs) {
      const row = this.deps.deliveries.get(seq);
      if (row && !this.isOperational(row)) this.add("hookhold.event.failed", consumer, reason, row.id);
    }
  }

  /** The failure of such an event makes no other, or they would loop. A program that passes one on may have lost its `via`. */
  private isOperational(row: DeliveryRow): boolean {
    if (row.via.includes(OPERATIONS_STOP) || OWN_TYPE.test(row.eventType ?? "")) return true;
    return row.size <= SEARCHED_BYTES && OWN_ENVELOPE.test(textOf(this.deps.deliveries.body(row)));
  }

  private isWatched({ deleted, ephemeral, endpoint }: ConsumerRecord): boolean {
    return this.target.get() !== undefined && !deleted && !ephemeral && !endpoint?.subscription;
  }

  private add(type: string, { id, endpoint }: ConsumerRecord, reason: string, deliveryId?: string): void {
    const { agent, clock, operationalOutbox } = this.deps;
    const url = endpoint && !isSealed(endpoint.url) ? withoutKeys(endpoint.url) : null;
    const about = { agent: agent.get().spelling ?? agent.get().id, consumer: id, url, reason, deliveryId };
    operationalOutbox.add({ id: newEventId(), type, createdAt: clock.now, data: about });
  }

  private async send(target: string, events: OperationalEvent[]): Promise<void> {
    const { clock, commit, operationalOutbox } = this.deps;
    this.isSending = true;
    const taken = await this.handOver(target, events).catch((fault: unknown) => {
      logFault(this.name, fault, target);
      return [];
    });
    this.isSending = false;
    this.failures = taken.length === events.length ? 0 : this.failures + 1;
    const delay = Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** (this.failures - 1));
    try {
      commit(() => {
        operationalOutbox.remove(taken);
        this.notBefore = this.failures === 0 ? 0 : clock.toStored(clock.now + delay);
      });
    } catch {
      // The engine has reported the fault, or the agent has been deleted.
    }
  }

  /** Returns the events that the other mailbox now has. */
  private async handOver(target: string, events: OperationalEvent[]): Promise<OperationalEvent[]> {
    const { arrivals, bodies } = packEvents(
      events.map(({ data, ...event }) =>
        publishedEvent({ ...event, json: JSON.stringify(data), stop: OPERATIONS_STOP, nonceSeed: event.id }),
      ),
    );
    const answer = await callMailbox<Result<string>>(this.deps.env, target, (mailbox) =>
      mailbox.acceptInOrder(target, arrivals, bodies),
    );
    const outcomes = JSON.parse(unwrap(answer)) as Outcome[];
    return events.filter((_, index) => "id" in (outcomes[index] as Outcome));
  }
}
