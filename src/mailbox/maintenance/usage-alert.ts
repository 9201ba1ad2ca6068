import { type Env, isOnFreePlan } from "../../contract/env";
import { FREE_PLAN_ROWS } from "../../protocol/limits";
import type { Notices } from "../notices/notices";
import { NEVER } from "../storage/clock";
import type { Usage } from "../storage/usage";
import type { Task } from "./scheduler";

const WARN_AT: number = 0.8;

/** Tells the owner, once a day, that this mailbox alone has nearly used up the rows of Cloudflare's free plan. */
export class UsageAlert implements Task {
  readonly name: string = "checking the day's rows";

  constructor(
    private readonly env: Pick<Env, "PLAN">,
    private readonly usage: Usage,
    private readonly notices: Notices,
  ) {}

  warning(): string | null {
    const today = this.usage.today();
    const kind = (["rowsWritten", "rowsRead"] as const).find((one) => today[one] >= WARN_AT * FREE_PLAN_ROWS[one]);
    if (!kind || !isOnFreePlan(this.env)) return null;
    const used = `This agent has ${kind === "rowsRead" ? "read" : "written"} ${today[kind]} rows today`;
    return (
      `${used}, and Cloudflare's free plan allows the whole account ${FREE_PLAN_ROWS[kind]}. ` +
      'Past that, senders get 502 until 00:00 UTC. Move to the Workers Paid plan, and set the variable PLAN to "paid".'
    );
  }

  dueAt(): number {
    return this.notices.areWanted && this.warning() && !this.notices.hasReportedUsage() ? 0 : NEVER;
  }

  step(): void {
    this.notices.freePlanNearlySpent(this.warning() as string, this.usage.today().day);
  }
}
