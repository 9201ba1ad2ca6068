// Waits in an export.
import type { RecordOf, TransferRecord } from "../../protocol/schemas/transfer";
import { storedWait } from "../../protocol/schemas/waits";
import { seqOfId } from "../storage/ids";
import type { Uses } from "./types";

const PAGE_WAITS = 100;

/** Adds the waits that follow the position `after`. Returns the position to go on from, or null at the end. */
export function addWaits(
  { waitTable }: Uses<"waitTable">,
  after: number,
  lastSeq: number,
  data: TransferRecord[],
): number | null {
  const rows = waitTable.after(after, PAGE_WAITS);
  for (const row of rows) {
    const wait = storedWait.parse(row);
    // An event that came during the export is not in it, so there its wait is still waiting.
    const live = {
      ...wait,
      status: "waiting",
      endedAt: undefined,
      deliveryId: undefined,
      isUnread: undefined,
    } as const;
    data.push({ type: "wait", ...((row.seq ?? 0) > lastSeq ? live : wait) });
  }
  return rows[PAGE_WAITS - 1]?.position ?? null;
}

export function importWait(
  { waits, deliveries }: Uses<"waits" | "deliveries">,
  { type: _, ...wait }: RecordOf<"wait">,
): void {
  const [event] = deliveries.summaries([seqOfId(wait.deliveryId ?? "") ?? 0]);
  if (wait.status === "waiting") waits.start(wait, true);
  else waits.restore(wait, event?.id === wait.deliveryId ? event : undefined);
}
