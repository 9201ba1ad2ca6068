import type { VNode } from "preact";
import type { Stats } from "../../protocol/schemas/agents";
import { count } from "../format";
import { Card, Facts } from "../ui/layout";

/** The day's rows against the free plan's allowance. A relay with no such allowance shows nothing. */
export function Usage({ usage: { rowsRead, rowsWritten, free } }: { usage: Stats["usage"] }): VNode | null {
  if (!free) return null;
  const outOf = (used: number, allowed: number): string =>
    `${count(used)} of ${count(allowed)} (${Math.floor((100 * used) / allowed)}%)`;
  return (
    <Card
      title="Rows today"
      about="This agent's share of what the free plan gives the whole account. Past either, senders get 502 until midnight UTC."
    >
      <Facts of={{ Written: outOf(rowsWritten, free.rowsWritten), Read: outOf(rowsRead, free.rowsRead) }} />
    </Card>
  );
}
