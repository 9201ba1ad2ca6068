// Storing an event: the dedupe check, the delivery and its jobs, in one transaction.

import type { Arrival, Outcome } from "../../contract/mailbox";
import type { Subject } from "../../payload/subject";
import { PUBLISHED, WAITS } from "../../protocol/limits";
import type { Faults } from "../notices/faults";
import { Budget } from "../queue/budget";
import type { Queue } from "../queue/queue";
import { route, type Target, takesModelsTest } from "../queue/routing";
import type { Subjects } from "../queue/subjects";
import type { Activity } from "../storage/activity";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import { type Deliveries, type Packed, packed } from "../storage/deliveries";
import { deliveryId, nextSeq } from "../storage/ids";
import type { Webhooks } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { Unindexed } from "../storage/unindexed";
import type { WaitTable } from "../storage/waits";
import type { AwaitedReplies } from "./awaited-replies";
import type { KvBudget } from "./kv-budget";
import type { Quota } from "./quota";
import type { Repeats } from "./repeats";
import type { WebhookHealth } from "./webhook-health";

/** One transaction stores arrivals until they have made this many jobs. */
export const BATCH_ROWS = 2000;
/** A larger body gains nothing from being packed ahead, and its copy would hold memory. */
const AHEAD_BYTES = 64 * 1024;

interface Dependencies {
  clock: Clock;
  webhooks: Webhooks;
  webhookHealth: WebhookHealth;
  consumers: Consumers;
  repeats: Repeats;
  deliveries: Deliveries;
  unindexed: Unindexed;
  activity: Activity;
  quota: Quota;
  queue: Queue;
  subjects: Subjects;
  awaitedReplies: AwaitedReplies;
  kvBudget: KvBudget;
  faults: Faults;
  signals: Signals;
  waitTable: WaitTable;
}

export class Arrivals {
  constructor(private readonly deps: Dependencies) {}

  /** Stores as many of the arrivals as one transaction should, and returns their outcomes. */
  storeSome(batch: [Arrival, Uint8Array][]): Outcome[] {
    const budget = new Budget(BATCH_ROWS);
    const outcomes: Outcome[] = [];
    const ahead = this.packAhead(batch);
    for (const [arrival, body] of batch)
      if (!budget.isSpent) outcomes.push(this.store(arrival, body, budget, ahead.get(arrival)));
    return outcomes;
  }

  /** `ahead` is given for an arrival that is known to be new, and is packed already. */
  store(arrival: Arrival, body: Uint8Array, budget: Budget, ahead?: Packed): Outcome {
    if (!this.isCurrent(arrival)) return { outcome: "stale" };
    const repeat = !ahead && this.deps.repeats.outcomeOf(arrival, body, budget);
    if (repeat) return repeat;
    const atRest = ahead ?? packed(arrival, body);
    return this.refusalOf(arrival, atRest.storedBytes) ?? this.add(arrival, body, budget, atRest);
  }

  /** Stores an event that is known to be new, whatever the quota. */
  add(arrival: Arrival, body: Uint8Array, budget: Budget, atRest: Packed = packed(arrival, body)): Outcome {
    const { clock, consumers, deliveries, activity, queue, subjects, signals } = this.deps;
    const seq = nextSeq(deliveries.lastSeq, clock.now);
    const id = deliveryId(seq, arrival.nonce);
    const row = { ...arrival, id, seq, storedBytes: atRest.storedBytes, savedBytes: atRest.savedBytes };
    const subject = subjects.of(row, budget, { ...arrival, body });
    const targets = consumers.live().flatMap((consumer) => this.route(consumer, subject, arrival) ?? []);
    deliveries.insert(seq, id, arrival, atRest);
    if (arrival.isScoped || this.deps.webhooks.get(arrival.webhook)?.dedupe !== undefined) this.deps.unindexed.add(seq);
    queue.enqueue(row, targets);
    activity.count("accepted");
    signals.stored.emit(seq);
    signals.arrived.emit(row, subject);
    budget.spendRows(targets.length);
    const writeToKv = (arrival.wantsKv && this.deps.kvBudget.take()) || undefined;
    const awaitsReply = arrival.wantsReply ? this.deps.awaitedReplies.expect(arrival.webhook, seq, targets) : undefined;
    return { outcome: "stored", id, writeToKv, awaitsReply };
  }

  /** Compresses a batch's new events before any is stored. Going back and forth between zlib and SQLite makes both slower. */
  private packAhead(batch: [Arrival, Uint8Array][]): Map<Arrival, Packed> {
    const { consumers, repeats } = this.deps;
    const withinBudget = batch.slice(0, BATCH_ROWS / consumers.live().length);
    const surelyNew = repeats.surelyNew(withinBudget.map(([arrival]) => arrival));
    const worthIt = withinBudget.filter(([arrival]) => surelyNew.has(arrival) && arrival.size <= AHEAD_BYTES);
    return new Map(worthIt.map(([arrival, body]) => [arrival, packed(arrival, body)]));
  }

  private refusalOf(arrival: Arrival, bytes: number): Outcome | undefined {
    const { clock, quota, waitTable } = this.deps;

    const called = arrival.webhook === WAITS ? waitTable.byCallback(arrival.key) : undefined;
    const isTokensRoom = (called && !quota.canKeepUnread(called.party, bytes)) || undefined;
    if (!isTokensRoom && quota.admit(bytes)) return undefined;
    if (called && !called.refusedAt) waitTable.replace(called, { refusedAt: clock.now });
    return { outcome: "full", isTokensRoom };
  }

  /** Whether what the Worker checked the request against still holds. */
  private isCurrent(arrival: Arrival): boolean {
    const { webhooks, webhookHealth, waitTable } = this.deps;
    if (arrival.webhook === PUBLISHED) return true;
    if (arrival.webhook === WAITS) return waitTable.takesCallback(arrival.key) !== undefined;
    const webhook = webhooks.get(arrival.webhook);
    if (webhook?.revision !== arrival.revision) return false;
    if (!arrival.isTest) webhookHealth.noteVerified(webhook);
    if (webhook.dedupe) webhookHealth.noteIdentified(webhook, arrival.externalId !== null);
    return true;
  }

  // After a fault of the relay's own the consumer gets the event unfiltered, so that it is not lost and the sender is not refused.
  private route(consumer: ConsumerRecord, subject: Subject, { onlyFor, forModelOn }: Arrival): Target | undefined {
    if (forModelOn !== undefined && !takesModelsTest(consumer, forModelOn)) return undefined;
    if (onlyFor !== undefined && onlyFor !== consumer.id) return undefined;
    try {
      return route(consumer, subject, onlyFor !== undefined);
    } catch (fault) {
      this.deps.faults.report(`applying the filter of "${consumer.id}"`, fault);
      return { consumer, orderKey: null };
    }
  }
}
