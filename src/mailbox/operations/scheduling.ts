// Publishing an event with `deliverAt`. It is stored like any other, and its jobs are put off in the same transaction.
import type { Arrival, Scheduled } from "../../contract/mailbox";
import { futureTime } from "../../protocol/future";
import { Budget } from "../queue/budget";
import { seqOfId } from "../storage/ids";
import type { Uses } from "./types";

type Context = Uses<"clock" | "dedupe" | "arrivals" | "schedule" | "consumers" | "edits">;

export function storeScheduled(context: Context, arrival: Arrival, body: Uint8Array, typed: string): Scheduled {
  const { clock, dedupe, arrivals, schedule, consumers, edits } = context;
  // A repeat is answered as one, even if its time has passed meanwhile.
  const deliverAt = dedupe.lookUp(arrival.key) === undefined ? futureTime("deliverAt", typed, clock.now) : undefined;
  const outcome = arrivals.store({ ...arrival, deliverAt }, body, new Budget());
  const seq = ("id" in outcome && seqOfId(outcome.id)) || 0;
  if (seq && deliverAt !== undefined) {
    schedule.add(seq, deliverAt, true);
    for (const consumer of consumers.live()) edits.keepSchedule(consumer, seq);
  }
  return { outcome, deliverAt: schedule.of(seq)?.deliverAt };
}
