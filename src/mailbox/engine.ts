// What drives a mailbox. After any change it does all that has become possible, in the same transaction, and sets the alarm.
import { RelayError } from "../protocol/errors";
import { SettingError } from "../providers/types";
import type { Alarm } from "../runtime/alarm";
import type { Dispatcher } from "./dispatch/dispatcher";
import type { ConnectionPool } from "./dispatch/http/connection-pool";
import type { Scheduler } from "./maintenance/scheduler";
import { type Faults, FIRST_PAUSE_MS } from "./notices/faults";
import { type Clock, NEVER } from "./storage/clock";
import type { Counters } from "./storage/counters";
import type { Transactions } from "./storage/database";
import type { JobTable } from "./storage/job-table";
import type { Usage } from "./storage/usage";

interface Dependencies {
  db: Transactions;
  clock: Clock;
  jobTable: Pick<JobTable, "flush">;
  counters: Counters;
  usage: Usage;
  alarm: Alarm;
  faults: Faults;
  dispatcher: Dispatcher;
  pool: ConnectionPool;
  /** Runs before anything is sent, so that no event goes to a token that has expired, and a wait's end goes out at once. */
  expiry: Scheduler;
  /** Short tasks, which run in any commit that finds them due. */
  upkeep: Scheduler;
  /** Long tasks, which run only in the alarm, so that no sender's commit includes one. */
  maintenance: Scheduler;
}

export class Engine {
  private stopped = false;

  constructor(private readonly deps: Dependencies) {}

  /**
   * Runs `work` once, and then everything that follows from it, in one transaction.
   * If `work` throws, nothing is stored. A fault in what follows never undoes `work`.
   */
  commit<T>(work: () => T): T {
    if (this.stopped) throw new RelayError(404, "agent_not_found", "The agent has just been deleted.");
    const { db, clock, counters, alarm, faults } = this.deps;
    let wakeAt = NEVER;
    try {
      return db.transaction(() => {
        clock.tick();
        const result = work();
        wakeAt = this.advance();
        // This writes only if `advance` failed, and so took its own save back.
        counters.save();
        return result;
      });
    } catch (fault) {
      if (fault instanceof RelayError || fault instanceof SettingError) throw fault;
      faults.report("storing a change", fault);
      wakeAt = Date.now() + FIRST_PAUSE_MS;
      throw fault;
    } finally {
      alarm.ringBy(wakeAt);
    }
  }

  onAlarm(): void {
    try {
      this.commit(() => this.deps.maintenance.runDueSteps());
    } catch {
      // `commit` has reported the fault and set the next alarm. The runtime itself would retry only six times.
    }
  }

  /** The agent has been deleted, so a reply that is still on its way must store nothing. */
  stop(): void {
    this.stopped = true;
  }

  /** Returns the time when there will be more to do. */
  private advance(): number {
    const { db, clock, counters, usage, alarm, faults, dispatcher, pool, expiry, upkeep, maintenance } = this.deps;
    try {
      return db.transaction(() => {
        expiry.runDueSteps();
        const dispatchAt = dispatcher.run();
        upkeep.runDueSteps();
        const wakeAt = Math.min(dispatchAt, pool.renewAt, expiry.dueAt(), upkeep.dueAt(), maintenance.dueAt());
        this.deps.jobTable.flush();
        usage.record(alarm.isLaterThan(wakeAt));
        counters.save();
        return wakeAt;
      });
    } catch (fault) {
      faults.report("delivering", fault);
      return clock.now + FIRST_PAUSE_MS;
    }
  }
}
