// The consumer `default` stands by while it has never been read and the owner has another ordinary consumer.
// It then still collects events, but as a best-effort consumer, so an owner who never wanted it is not troubled by it.

import type { Notices } from "../notices/notices";
import type { Timers } from "../queue/timers";
import { NEVER } from "../storage/clock";
import { asOwnerSet, type ConsumerRecord, type Consumers } from "../storage/consumers";
import type { Signals } from "../storage/signals";
import type { Recount } from "./recount";
import type { Task } from "./scheduler";

interface Dependencies {
  consumers: Consumers;
  timers: Timers;
  notices: Notices;
  signals: Signals;
  recount: Recount;
}

export class Standby implements Task {
  readonly name = 'putting the consumer "default" on standby, or ending that';

  constructor(private readonly deps: Dependencies) {}

  dueAt(): number {
    const consumer = this.deps.consumers.find("default");
    return consumer && this.shouldStandBy(consumer) !== Boolean(consumer.standby) ? 0 : NEVER;
  }

  step(): void {
    const { consumers, timers, notices, signals, recount } = this.deps;
    const before = consumers.require("default");
    const after = consumers.put(before.standby ? asOwnerSet(before) : { ...before, standby: true, bestEffort: true });
    recount.start(before, after);
    notices.backlogCleared(after);
    timers.checkBy(after, 0);
    signals.topicChanged.emit("consumers");
  }

  private shouldStandBy(consumer: ConsumerRecord): boolean {
    if (!consumer.unread || asOwnerSet(consumer).bestEffort) return false;
    return this.deps.consumers.live().some((other) => other !== consumer && isOwnersAndOrdinary(other));
  }
}

/** What a narrow token makes does not count, or its holder could cost an agent that has yet to connect its events. */
function isOwnersAndOrdinary({ bestEffort, ephemeral, endpoint }: ConsumerRecord): boolean {
  return !bestEffort && (!ephemeral || endpoint?.subscription !== undefined) && !endpoint?.ofCustomer;
}
