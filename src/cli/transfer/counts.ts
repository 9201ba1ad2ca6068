import type { SkippedRecord, TransferRecord } from "../../protocol/schemas/transfer";
import { counted } from "../output/print";

/** How many records there are of each type that a user knows. A deleted consumer's history is none of them. */
export type Counts = Record<SkippedRecord["type"], number>;

export function noCounts(): Counts {
  return { agent: 0, consumer: 0, webhook: 0, delivery: 0, wait: 0 };
}

export function addCounts(counts: Counts, records: TransferRecord[], skipped: SkippedRecord[] = []): void {
  for (const record of records) {
    if (record.type in counts && !("deleted" in record)) counts[record.type as keyof Counts]++;
  }
  for (const { type } of skipped) counts[type]--;
}

export function deliveriesText(count: number): string {
  return counted(count, "delivery", "deliveries");
}

export function contentsText({ webhook, consumer, delivery, wait }: Omit<Counts, "agent">): string {
  const waits = wait > 0 ? `, ${counted(wait, "wait")}` : "";
  return `${counted(webhook, "webhook")}, ${counted(consumer, "consumer")}${waits} and ${deliveriesText(delivery)}`;
}
