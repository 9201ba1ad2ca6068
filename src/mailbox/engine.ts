// What drives a mailbox. After any change it does all that has become possible, in the same transaction, and sets the alarm.
import { RelayError } from "../protocol/errors";
import type { Alarm } from "./alarm";
import type { HttpDispatcher } from "./dispatch/http/dispatcher";
import type { SocketPush } from "./dispatch/sockets/push";
import type { Watchers } from "./history/watchers";
import { NEARLY_FULL, type Quota } from "./intake/quota";
import type { Eviction } from "./maintenance/eviction";
import type { Maintenance } from "./maintenance/maintenance";
import type { Notices } from "./notices/notices";
import type { Deadlines } from "./queue/deadlines";
import { type Clock, NEVER } from "./storage/clock";
import type { Consumers } from "./storage/consumers";
import type { Counters } from "./storage/counters";
import type { Transactions } from "./storage/database";

const AFTER_FAULT_MS: number = 5000;

interface Dependencies {
  db: Transactions;
  clock: Clock;
  counters: Counters;
  alarm: Alarm;
  consumers: Consumers;
  deadlines: Deadlines;
  push: SocketPush;
  http: HttpDispatcher;
  quota: Quota;
  notices: Notices;
  eviction: Eviction;
  maintenance: Maintenance;
  watchers: Watchers;
  onFault(during: string, fault: unknown): void;
}

export class Engine {
  private stopped: boolean = false;

  constructor(private readonly deps: Dependencies) {}

  /**
   * Runs `work` once, and then everything that follows from it, in one transaction.
   * If `work` throws, nothing is stored. A fault in what follows never undoes `work`.
   */
  commit<T>(work: () => T): T {
    if (this.stopped) throw new RelayError(404, "agent_not_found", "The agent has just been deleted.");
    const { db, clock, counters, alarm } = this.deps;
    let wakeAt = NEVER;
    try {
      return db.transaction(() => {
        clock.tick();
        const result = work();
        wakeAt = this.contain("delivering", () => this.advance());
        // This writes only if `advance` failed, and so took its own save back.
        counters.save();
        return result;
      });
    } catch (fault) {
      if (!(fault instanceof RelayError)) wakeAt = Date.now() + AFTER_FAULT_MS;
      throw fault;
    } finally {
      alarm.ringBy(wakeAt);
    }
  }

  onAlarm(): void {
    const { maintenance, onFault } = this.deps;
    try {
      this.commit(() => maintenance.runDueSteps());
    } catch (fault) {
      // `commit` has set the next alarm. The runtime itself would retry only six times.
      onFault("the alarm", fault);
    }
  }

  /** The agent has been deleted, so a reply that is still on its way must store nothing. */
  stop(): void {
    this.stopped = true;
  }

  /** Returns the time when there will be more to do. */
  private advance(): number {
    const { clock, counters, consumers, deadlines, push, http, eviction, maintenance, watchers } = this.deps;
    const failed = new Set<number>();
    const times = consumers.live().map((consumer) =>
      this.contain("delivering", () => {
        failed.add(consumer.key);
        deadlines.enforce(consumer);
        const hasMore = push.dispatch(consumer);
        failed.delete(consumer.key);
        return hasMore ? clock.now : NEVER;
      }),
    );
    this.reportFullness();
    times.push(http.dispatch(), eviction.step() ? clock.now : maintenance.dueAt());
    watchers.flush();
    counters.save();
    return Math.min(
      ...times,
      ...consumers.live().map((consumer) => (failed.has(consumer.key) ? NEVER : deadlines.dueAt(consumer))),
    );
  }

  /** Runs a step in a savepoint. If it fails, only that step is undone, and it is tried again soon. */
  private contain(during: string, step: () => number): number {
    try {
      return this.deps.db.transaction(step);
    } catch (fault) {
      this.deps.onFault(during, fault);
      return this.deps.clock.now + AFTER_FAULT_MS;
    }
  }

  private reportFullness(): void {
    const { quota, notices } = this.deps;
    if (!notices.areWanted) return;
    const warning = quota.warning();
    if (warning) notices.mailboxNearlyFull(warning);
    // The incident ends well below the threshold, so that hovering around it makes one notice.
    else if (quota.fullness() < NEARLY_FULL / 2) notices.mailboxHasSpace();
  }
}
