import type { WithCatchUp } from "../catch-up";
import { Records } from "../storage/records";
import { type BackfillRecord, Backfills } from "./backfills";
import { ConsumerRemoval } from "./consumer-removal";
import { Encryption } from "./encryption";
import { Eraser } from "./eraser";
import { Eviction } from "./eviction";
import { IdentifierAlert } from "./identifier-alert";
import { IdleConsumers } from "./idle-consumers";
import { Incidents } from "./incidents";
import { OperationalEvents } from "./operational-events";
import { Overflow } from "./overflow";
import { QuotaAlert } from "./quota-alert";
import { Recount } from "./recount";
import { Regather } from "./regather";
import { Reorder } from "./reorder";
import { type DescribeAgent, Reporter } from "./reporter";
import { Retention } from "./retention";
import { Revocation } from "./revocation";
import { Scheduler } from "./scheduler";
import { Standby } from "./standby";
import { Subscriptions } from "./subscriptions";
import { SweepCursors } from "./sweep-cursors";
import { Sweeper } from "./sweeper";
import { UsageAlert } from "./usage-alert";

export function addMaintenance(below: WithCatchUp & { describe: DescribeAgent }) {
  const { env, db, clock, faults, quota, notices } = below;
  const cursors = new SweepCursors(below.counters, below.signals);
  const running = new Records<BackfillRecord>(db, "backfill", ({ id }) => id);
  const finished = new Records<BackfillRecord>(db, "finishedBackfill", ({ id }) => id);
  const parts = {
    ...{ ...below, cursors },
    sweeper: new Sweeper({ ...below, cursors }),
    overflow: new Overflow(below),
    backfills: new Backfills({ ...below, running, finished }),
    removal: new ConsumerRemoval(below),
    regather: new Regather(below),
    recount: new Recount(below),
    usageAlert: new UsageAlert(env, below.usage, quota, notices),
    operationalEvents: new OperationalEvents(below),
    encryption: new Encryption(below),
  };
  const { backfills, removal, regather, recount, encryption, overflow, usageAlert } = parts;
  const eviction = new Eviction(parts);
  const reorder = new Reorder(parts);
  const idle = new IdleConsumers(parts);
  const reporter = new Reporter({ ...parts, incidents: new Incidents(parts) });
  const subscriptions = new Subscriptions(parts);
  const revocation = new Revocation({ ...parts, subscriptions });

  const room = [idle, below.loans, new Standby(parts), overflow, eviction];
  const alerts = [new QuotaAlert(quota, notices), new IdentifierAlert(below.dedupe, quota, below.outbox), usageAlert];
  const telling = [faults, below.noticeSender, below.watchers, parts.operationalEvents, reporter];
  return {
    ...{ ...parts, eviction, reorder, idle, reporter, subscriptions, revocation },
    eraser: new Eraser(parts),
    expiry: new Scheduler(clock, faults, [revocation, subscriptions, below.waitMatcher, below.waits]),
    upkeep: new Scheduler(clock, faults, [encryption, ...room, below.gaps, below.sweepSteps, ...alerts, ...telling]),
    maintenance: new Scheduler(clock, faults, [new Retention(parts), backfills, removal, reorder, regather, recount]),
  };
}
