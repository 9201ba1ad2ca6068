import { type Env, isOnFreePlan } from "../../contract/env";
import type { PlanUsage } from "../../contract/report";
import {
  ALLOWANCE_NAMES,
  ALLOWANCES,
  FREE_PLAN,
  FREE_STORED_BYTES,
  MOVE_TO_PAID,
  nearlySpent,
  reportingStep,
} from "../../protocol/free-plan";
import type { Quota } from "../intake/quota";
import type { Notices } from "../notices/notices";
import { NEVER } from "../storage/clock";
import type { Usage } from "../storage/usage";
import type { Task } from "./scheduler";

/** Tells the owner, once a day, that this mailbox alone has nearly used up an allowance of Cloudflare's free plan. */
export class UsageAlert implements Task {
  readonly name = "checking the day's usage";

  constructor(
    private readonly env: Pick<Env, "PLAN">,
    private readonly usage: Usage,
    private readonly quota: Pick<Quota, "usedBytes">,
    private readonly notices: Notices,
  ) {}

  warning(): string | null {
    if (!isOnFreePlan(this.env)) return null;
    const today = this.usage.today();
    const kind = nearlySpent(today);
    if (!kind) return null;
    const used = `This agent has had ${today[kind]} ${ALLOWANCE_NAMES[kind]} today`;
    return (
      `${used}, and Cloudflare's free plan allows the whole account ${FREE_PLAN[kind]}. ` +
      `Past that, senders get 502 until 00:00 UTC. ${MOVE_TO_PAID}`
    );
  }

  /** The usage for the directory to add to the other agents', if it has moved a step from what was `reported`. */
  movedFrom(reported: PlanUsage | undefined): PlanUsage | undefined {
    if (!isOnFreePlan(this.env)) return undefined;
    const now = { ...this.usage.today(), storedBytes: this.quota.usedBytes() };
    const earlierToday = reported?.day === now.day ? reported : undefined;
    const isStep = (used: number, before: number, allowance: number): boolean =>
      Math.abs(used - before) >= reportingStep(before, allowance);
    const hasMoved =
      ALLOWANCES.some((one) => isStep(now[one], earlierToday?.[one] ?? 0, FREE_PLAN[one])) ||
      isStep(now.storedBytes, reported?.storedBytes ?? 0, FREE_STORED_BYTES);
    return hasMoved ? now : undefined;
  }

  dueAt(): number {
    return this.notices.areWanted && this.warning() && !this.notices.hasReportedUsage() ? 0 : NEVER;
  }

  step(): void {
    this.notices.freePlanNearlySpent(this.warning() as string, this.usage.today().day);
  }
}
