// What the whole relay has used of the free plan. Its allowances are the account's, so no mailbox can tell by itself.
import { type Env, isOnFreePlan } from "../contract/env";
import type { PlanUsage } from "../contract/report";
import {
  ALLOWANCE_NAMES,
  ALLOWANCES,
  FREE_PLAN,
  FREE_STORED_BYTES,
  FREE_WORKER_REQUESTS,
  MOVE_TO_PAID,
  NEARLY_SPENT,
  reportingStep,
} from "../protocol/free-plan";
import { iso } from "../protocol/time";
import { randomId } from "../runtime/random";
import { type RelayNotices, WHOLE_RELAY } from "./notices";

const DAY_MS = 86_400_000;

interface State {
  day: number;
  workerRequests: number;
  /** Only agents that have used a step of some allowance report, so these are few. */
  agents: Map<string, PlanUsage>;
}

export class AccountUsage {
  constructor(
    private readonly kv: SyncKvStorage,
    private readonly env: Pick<Env, "PLAN">,
    private readonly notices: RelayNotices,
  ) {}

  setAgent(id: string, usage: PlanUsage): void {
    const state = this.today();
    state.agents.set(id.toLowerCase(), usage);
    this.save(state);
  }

  /** A deleted agent gives back its storage, but not what it has spent today. Its id may be used again. */
  deleteAgent(id: string): void {
    const state = this.today();
    const usage = state.agents.get(id);
    if (!usage) return;
    state.agents.delete(id);
    state.agents.set(`${id} ${randomId(8)}`, { ...usage, storedBytes: 0 });
    this.save(state);
  }

  countWorkerRequests(count: number): void {
    const state = this.today();
    this.save({ ...state, workerRequests: state.workerRequests + count });
  }

  /** One text for each allowance that is nearly spent. A daily one names its day, so that it is told anew on another. */
  warnings(): string[] {
    if (!isOnFreePlan(this.env)) return [];
    const { day, workerRequests, agents } = this.today();
    // An agent may have used up to a step more than it has reported.
    const sum = (free: number, of: (usage: PlanUsage) => number): number =>
      [...agents.values()].map(of).reduce((all, used) => all + used + Math.min(used, reportingStep(used, free)), 0);
    const daily = [
      ...ALLOWANCES.map((kind) => ({
        name: ALLOWANCE_NAMES[kind],
        used: sum(FREE_PLAN[kind], (one) => (one.day === day ? one[kind] : 0)),
        free: FREE_PLAN[kind],
      })),
      { name: "requests to the Worker", used: workerRequests, free: FREE_WORKER_REQUESTS },
    ];
    const most = `about ${NEARLY_SPENT * 100}% or more of the free plan's`;
    const date = iso(day * DAY_MS).slice(0, 10);
    const texts = daily
      .filter(({ used, free }) => used >= NEARLY_SPENT * free)
      .map(
        ({ name }) => `On ${date} the relay has used ${most} ${name}. At 100%, senders are refused until 00:00 UTC.`,
      );
    if (sum(FREE_STORED_BYTES, (one) => one.storedBytes) >= NEARLY_SPENT * FREE_STORED_BYTES)
      texts.push(`The agents together store ${most} 5 GB. At 100%, senders get 502.`);
    return texts.map((text) => `${text} ${MOVE_TO_PAID}`);
  }

  private today(): State {
    const day = Math.floor(Date.now() / DAY_MS);
    const stored = this.kv.get<State>("usage");
    if (stored?.day === day) return stored;
    return {
      day,
      workerRequests: 0,
      agents: new Map([...(stored?.agents ?? [])].filter(([, one]) => one.storedBytes > 0)),
    };
  }

  private save(state: State): void {
    this.kv.put("usage", state);
    this.notices.setIncidents(
      WHOLE_RELAY,
      this.warnings().map((text) => ({ text, isUrgent: true })),
    );
  }
}
