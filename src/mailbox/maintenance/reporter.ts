// Telling the directory how this agent is doing. A report leaves after the commit and nothing waits for it, so the directory
// is on no event's way. directory/reports.ts is the other side.

import type { Env } from "../../contract/env";
import type { AgentReport, PlanUsage, ReportInterval } from "../../contract/report";
import { callDirectory } from "../../contract/stubs";
import { logFault } from "../../runtime/log";
import { sha256 } from "../../runtime/random";
import { withTimeout } from "../../runtime/timeout";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Faults } from "../notices/faults";
import type { Backlog } from "../queue/backlog";
import type { Activity } from "../storage/activity";
import { type Clock, NEVER } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { Counter, Counters } from "../storage/counters";
import type { Commit, Transactions } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import type { JobTotals } from "../storage/job-totals";
import type { Webhooks } from "../storage/settings";
import type { Incidents } from "./incidents";
import type { Task } from "./scheduler";
import type { UsageAlert } from "./usage-alert";

/** A consumer that keeps failing and mending is reported at most this often. */
const INCIDENTS_EVERY_MS = 10_000;
const ANSWER_MS = 20_000;
const RETRY_MS = 60_000;

export type DescribeAgent = () => Pick<AgentReport, "agent" | "samples">;

/** What the directory has been told. */
interface Told {
  incidents: string;
  incidentsAt: number;
  /** Unset once the directory has said that it wants no figures. */
  figures?: string;
  figuresDueAt: number;
  usage?: PlanUsage;
}

interface Dependencies {
  ctx: Pick<DurableObjectState, "waitUntil">;
  env: Env;
  commit: Commit;
  db: Transactions;
  clock: Clock;
  counters: Counters;
  consumers: Consumers;
  webhooks: Webhooks;
  deliveries: Deliveries;
  activity: Activity;
  backlog: Backlog;
  jobTotals: JobTotals;
  sockets: Sockets;
  faults: Faults;
  incidents: Incidents;
  usageAlert: UsageAlert;
  describe: DescribeAgent;
}

export class Reporter implements Task {
  readonly name = "reporting to the directory";
  /** Unset until the directory first asks, which it does when the agent is made. */
  private readonly told: Counter<Told | undefined>;
  /** No report leaves before this, as a stored time. It is set while one is on its way, and after one was lost. */
  private notBefore = 0;
  /** The figures are known to differ from those told, so later commits need not compare them. */
  private haveMoved = false;

  constructor(private readonly deps: Dependencies) {
    this.told = deps.counters.claim<Told | undefined>("reported", undefined);
  }

  dueAt(): number {
    const { clock, incidents, usageAlert } = this.deps;
    const told = this.told.get();
    if (!told) return NEVER;
    const { key, until } = incidents.current();
    const incidentsAt = key === told.incidents ? until : clock.fromStored(told.incidentsAt) + INCIDENTS_EVERY_MS;
    this.haveMoved ||= told.figures !== undefined && told.figures !== this.figures();
    const figuresAt = this.haveMoved ? clock.fromStored(told.figuresDueAt) : NEVER;
    const usageAt = usageAlert.movedFrom(told.usage) ? 0 : NEVER;
    return Math.max(clock.fromStored(this.notBefore), Math.min(incidentsAt, figuresAt, usageAt));
  }

  /** The directory has asked. Even if it wants no figures, it is told once that they have changed, so that it knows to ask again. */
  answer(everyMs: ReportInterval): AgentReport {
    const { report, told } = this.prepare();
    this.setTold(told, everyMs ?? 0);
    return report;
  }

  step(): void {
    const { ctx, db, clock } = this.deps;
    const { report, told } = this.prepare();
    const before = this.told.get() as Told;
    // A change of incidents must arrive, so it gets an alarm, and a crash leaves it due. Figures alone are not worth that row.
    const isNews = told.incidents !== before.incidents;
    if (isNews) this.told.setLazily({ ...before, incidents: "unconfirmed" });
    this.setNotBefore(isNews ? clock.toStored(clock.now + RETRY_MS) : NEVER);
    db.afterCommit(() => ctx.waitUntil(this.send(report, told)));
  }

  private async send(report: AgentReport, told: Told): Promise<void> {
    const { env, clock, commit } = this.deps;
    const before = this.told.get();
    const answer = callDirectory<ReportInterval>(env, (directory) => directory.receive(report));
    const everyMs = await withTimeout(ANSWER_MS, answer).catch((fault) => {
      logFault(this.name, fault, report.agent.id);
      return undefined;
    });
    this.notBefore = clock.toStored(Date.now() + RETRY_MS);
    try {
      commit(() => {
        if (everyMs === undefined) return;
        this.setNotBefore(0);
        // If the directory has asked meanwhile, that is its later word.
        if (this.told.get() === before) this.setTold(told, everyMs);
      });
    } catch {
      // The engine has reported the fault, or the agent has been deleted.
    }
  }

  private setNotBefore(time: number): void {
    const before = this.notBefore;
    this.notBefore = time;
    this.deps.db.onRollback(() => {
      this.notBefore = before;
    });
  }

  private setTold(told: Told, everyMs: ReportInterval): void {
    const next =
      everyMs === null ? { ...told, figures: undefined } : { ...told, figuresDueAt: told.figuresDueAt + everyMs };
    this.haveMoved = false;
    // While storage is failing, a write of its own would only fail too.
    if (this.deps.faults.inOutage) this.told.setLazily(next);
    else this.told.set(next);
  }

  private prepare(): { report: AgentReport; told: Told } {
    const { clock, incidents, usageAlert, describe } = this.deps;
    const { list, key } = incidents.current();
    const now = clock.toStored(clock.now);
    const before = this.told.get() ?? { incidents: "", incidentsAt: 0, usage: undefined };
    const usage = usageAlert.movedFrom(before.usage);
    return {
      report: { at: clock.now, incidents: list, usage, ...describe() },
      told: {
        incidents: key,
        incidentsAt: key === before.incidents ? before.incidentsAt : now,
        figures: this.figures(),
        figuresDueAt: now,
        usage: usage ?? before.usage,
      },
    };
  }

  /** Changes whenever a metric does, but for the day's rows, which reporting itself changes. */
  private figures(): string {
    const { consumers, webhooks, deliveries, activity, backlog, jobTotals, sockets } = this.deps;
    const each = consumers
      .live()
      .map((one) => [
        one.key,
        one.enabled,
        backlog.pendingOf(one),
        jobTotals.retryingOf(one),
        sockets.of(one.key).length,
      ]);
    return sha256(
      String([Object.values(activity.totals), deliveries.bytes, webhooks.all().map(({ uid }) => uid), each]),
    ).slice(0, 12);
  }
}
