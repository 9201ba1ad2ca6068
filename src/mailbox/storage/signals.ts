import type { Subject } from "../../payload/subject";
import type { WatchTopic } from "../../protocol/schemas/events";
import { Signal } from "../../runtime/signal";
import type { ConsumerRecord } from "./consumers";
import type { SummaryRow } from "./deliveries";

/** What a lower folder tells the higher ones. A part that listens says so in its constructor. */
export class Signals {
  /** An event has arrived, and it and its jobs are stored. */
  readonly arrived = new Signal<[row: SummaryRow & { deliverAt?: number }, subject: Subject]>();
  /** What looks like a sender's event was turned away. `webhook` is an id. */
  readonly refused = new Signal<[webhook: string, cause: "refused" | "full"]>();
  /** A delivery has arrived, or was imported. */
  readonly stored = new Signal<[seq: number]>();
  /** A delivery's status may have changed. */
  readonly changed = new Signal<[seq: number]>();
  /** No job may be keeping the delivery open any more, so retention and eviction should look at it. */
  readonly released = new Signal<[seq: number]>();
  /** An open job has an answer, which eviction may trim. */
  readonly answerStored = new Signal<[seq: number]>();
  /** The consumer has taken an event. */
  readonly delivered = new Signal<[consumer: ConsumerRecord]>();
  /** These jobs have failed for good. `reason` quotes neither an event nor an answer. */
  readonly failed = new Signal<[consumer: ConsumerRecord, seqs: number[], reason: string]>();
  readonly removed = new Signal<[rows: SummaryRow[]]>();
  readonly consumerDeleted = new Signal<[consumer: ConsumerRecord]>();
  /** Something that the dashboard shows has changed, other than a delivery. */
  readonly topicChanged = new Signal<[topic: WatchTopic]>();
}
