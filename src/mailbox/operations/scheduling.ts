// Publishing an event with `deliverAt`. It is stored like any other, and its jobs are put off in the same transaction.
import type { Arrival, Outcome } from "../../contract/mailbox";
import { Budget } from "../queue/budget";
import { seqOfId } from "../storage/ids";
import { QUEUED } from "../storage/job";
import type { Uses } from "./types";

type Context = Uses<"arrivals" | "schedule" | "consumers" | "jobs" | "snoozes">;

export function storeScheduled(context: Context, arrival: Arrival & { deliverAt: number }, body: Uint8Array): Outcome {
  const { arrivals, schedule, consumers, jobs, snoozes } = context;
  const outcome = arrivals.store(arrival, body, new Budget());
  const seq = outcome.outcome === "stored" ? seqOfId(outcome.id) : null;
  // The Worker may have repeated its call.
  if (seq === null || schedule.of(seq)) return outcome;
  schedule.add(seq, arrival.deliverAt, true);
  for (const consumer of consumers.live())
    snoozes.putOff(consumer, jobs.find(consumer.key, [seq], QUEUED), arrival.deliverAt);
  return outcome;
}
