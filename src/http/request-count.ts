// Counting the Worker's own requests against the free plan. No mailbox sees those for files, `/health` or unknown URLs.
import { type Env, isOnFreePlan } from "../contract/env";
import { directoryOf } from "../contract/stubs";
import { logFault } from "../runtime/log";

const PER_REPORT = 250;

let untilReport: number | undefined;

export function countRequest(env: Env, ctx: Pick<ExecutionContext, "waitUntil">): void {
  if (!isOnFreePlan(env)) return;
  // Many isolates end before a whole count. With a random start, their requests are counted rightly on average.
  untilReport ??= 1 + Math.floor(Math.random() * PER_REPORT);
  if (--untilReport > 0) return;
  untilReport = PER_REPORT;
  const report = async (): Promise<void> => directoryOf(env).countWorkerRequests(PER_REPORT);
  ctx.waitUntil(report().catch((fault) => logFault("counting requests", fault)));
}
