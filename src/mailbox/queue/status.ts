import type { DeliveryStatus } from "../../protocol/schemas/deliveries";
import { isOpen, State } from "../storage/job";

/** A delivery's status, from the states of its jobs. */
export function statusOf(states: Iterable<State | undefined> = []): DeliveryStatus {
  const all = [...states].filter((state) => state !== undefined);
  if (all.includes(State.failed)) return "failed";
  if (all.some(isOpen)) return "pending";
  return all.length > 0 ? "delivered" : "skipped";
}
