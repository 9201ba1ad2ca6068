import type { Budget } from "../queue/budget";
import type { ConsumerRecord } from "../storage/consumers";

/** A way of sending jobs to a consumer: over sockets, or to an HTTP endpoint. */
export interface Transport {
  /** When `send` next has something to do. This reads no row, so that an idle consumer costs nothing. */
  dueAt(consumer: ConsumerRecord): number;
  /** Returns true if it stopped short, and should run again at once. */
  send(consumer: ConsumerRecord, budget: Budget): boolean;
}
