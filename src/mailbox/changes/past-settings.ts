// A consumer's filter, transform, batch and envelope as they were at an earlier time, from the log of changes.
import type { StoredChange } from "../../protocol/schemas/changes";
import { CHANGES_KEPT, type ChangeTable } from "../storage/changes";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { seqAt } from "../storage/ids";
import { ERASED, TOO_LARGE } from "./log";

const SHAPING = ["filter", "transform", "batch", "envelope"] as const;

/** Unless `isKnown`, the log does not reach that far, and the consumer is as near to it as is known. */
export interface PastConsumer {
  consumer: ConsumerRecord;
  isKnown: boolean;
}

export class PastSettings {
  constructor(private readonly changeTable: ChangeTable) {}

  atArrival(consumer: ConsumerRecord, seq: number): PastConsumer {
    return this.undo(consumer, seq, ({ afterDelivery }) => afterDelivery >= seq);
  }

  atTime(consumer: ConsumerRecord, time: number): PastConsumer {
    return this.undo(consumer, seqAt(time + 1) - 1, ({ at }) => at > time);
  }

  private undo(present: ConsumerRecord, seq: number, isLater: (change: StoredChange) => boolean): PastConsumer {
    const later = this.changeTable
      .list({ kind: "consumer", id: present.id }, NEVER, 2 * CHANGES_KEPT, seq)
      .filter((change) => change.consumerCreatedAt === present.createdAt && isLater(change));
    const past: Record<string, unknown> = {};
    for (const { before } of later)
      for (const name of SHAPING) if (before && name in before) past[name] = before[name] ?? undefined;
    const isLost = Object.values(past).some((value) => value === TOO_LARGE || value === ERASED);
    if (isLost) return { consumer: present, isKnown: false };
    const { envelope, ...own } = past;
    const endpoint =
      present.endpoint && "envelope" in past ? { ...present.endpoint, envelope: envelope !== false } : present.endpoint;
    return { consumer: { ...present, ...own, endpoint }, isKnown: this.changeTable.reachesBackTo(seq) };
  }
}
