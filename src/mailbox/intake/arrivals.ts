// Storing an event: the dedupe check, the delivery and its jobs, in one transaction.
import type { Arrival, Outcome } from "../../contract/mailbox";
import { Content } from "../../payload/content";
import { passes } from "../../payload/filter";
import { orderKeyOf } from "../../payload/order-key";
import { PUBLISHED } from "../../protocol/limits";
import type { Queue } from "../queue/queue";
import { subjectOf } from "../queue/routing";
import type { Activity } from "../storage/activity";
import type { Clock } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { DedupeIndex } from "../storage/dedupe-index";
import { type Deliveries, headersOf, storedBytesOf } from "../storage/deliveries";
import { deliveryId, nextSeq } from "../storage/ids";
import type { Webhooks } from "../storage/settings";
import type { Quota } from "./quota";

interface Dependencies {
  clock: Clock;
  webhooks: Webhooks;
  consumers: Consumers;
  dedupe: DedupeIndex;
  deliveries: Deliveries;
  activity: Activity;
  quota: Quota;
  queue: Queue;
  onStored(seq: number): void;
}

export class Arrivals {
  constructor(private readonly deps: Dependencies) {}

  store(arrival: Arrival, body: Uint8Array): Outcome {
    const { clock, webhooks, consumers, dedupe, deliveries, activity, quota, queue, onStored } = this.deps;
    if (arrival.webhook !== PUBLISHED && webhooks.get(arrival.webhook)?.revision !== arrival.revision) {
      return { outcome: "stale" };
    }
    const earlier = dedupe.lookUp(arrival.key);
    // The same nonce means that the Worker repeated its call, and not that the sender repeated the event.
    if (earlier?.endsWith(arrival.nonce)) return { outcome: "stored", id: earlier };
    if (earlier !== undefined) {
      this.countRepeats(arrival.key, 1);
      return { outcome: "duplicate", id: earlier };
    }
    const storedBytes = storedBytesOf(arrival);
    if (!quota.admit(storedBytes)) return { outcome: "full" };

    const seq = nextSeq(deliveries.lastSeq, clock.now);
    const id = deliveryId(seq, arrival.nonce);
    const subject = subjectOf(arrival, () => new Content(body, headersOf(arrival)));
    const targets = consumers
      .live()
      .filter(({ filter }) => passes(filter, subject))
      .map((consumer) => ({ consumer, orderKey: orderKeyOf(consumer.order, subject) }));
    deliveries.insert(seq, id, arrival, body);
    queue.enqueue({ seq, storedBytes }, targets);
    activity.count("accepted");
    onStored(seq);
    return { outcome: "stored", id };
  }

  countRepeats(key: string, repeats: number): void {
    const { clock, deliveries, activity } = this.deps;
    deliveries.addRepeats(key, repeats, clock.now);
    activity.count("duplicate", repeats);
  }
}
