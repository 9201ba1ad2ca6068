import type { ConsumerRecord } from "../storage/consumers";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import type { Budget } from "./budget";
import { route, type Target } from "./routing";
import type { Subjects } from "./subjects";

/** Where a stored delivery belongs in a consumer's queue under its present settings, whatever its filter says. */
export type TargetOf = (consumer: ConsumerRecord, seq: number, budget: Budget) => Target;

export function storedTargets(deliveries: Deliveries, subjects: Subjects): TargetOf {
  return (consumer, seq, budget) => {
    if (!consumer.order && !consumer.batch) return { consumer, orderKey: null };
    return route(consumer, subjects.of(deliveries.summaries([seq])[0] as SummaryRow, budget), true) as Target;
  };
}
