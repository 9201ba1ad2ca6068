// `doctor --deep`: trying the relay's promises from outside, as its senders and listeners would.
import type { Session } from "../../session/session";
import type { Finding } from "../finding";
import { backfill, endpoint, held, hibernation, retry } from "./consumers";
import { answers, causeOf502, duplicate } from "./senders";
import { Skip, Trial } from "./trial";

/** The rest of three minutes is for the ordinary checks, and for removing the agent. */
const TIME_MS = 160_000;

const CHECKS: Record<string, (trial: Trial) => Promise<string>> = {
  answers,
  duplicate,
  "502's cause": causeOf502,
  held,
  endpoint,
  hibernation,
  retry,
  backfill,
};

/** `session` is for an agent that nothing else uses. A check that fails does not stop the next. */
export async function* checkDeeply(session: Session, interrupted: AbortSignal): AsyncGenerator<Finding> {
  const tooLong = AbortSignal.timeout(TIME_MS);
  const signal = AbortSignal.any([interrupted, tooLong]);
  const trial = new Trial(session, signal);
  await trial.client.deleteConsumer({ id: "default" });
  for (const [check, run] of Object.entries(CHECKS)) {
    if (interrupted.aborted || tooLong.aborted) {
      yield {
        check,
        status: "skipped",
        detail: interrupted.aborted ? "interrupted" : "the earlier checks took all the time",
      };
      continue;
    }
    try {
      yield { check, status: "ok", detail: await run(trial) };
    } catch (error) {
      if (interrupted.aborted) yield { check, status: "skipped", detail: "interrupted" };
      else if (tooLong.aborted) yield { check, status: "failed", detail: "it had not ended when the time was up" };
      else yield { check, status: error instanceof Skip ? "skipped" : "failed", detail: (error as Error).message };
    } finally {
      await trial.tidy();
    }
  }
  if (signal.aborted) return;
  const { rowsWritten } = (await trial.client.getStats()).usage;
  yield { check: "cost", status: "ok", detail: `these checks wrote ${rowsWritten} rows` };
}
