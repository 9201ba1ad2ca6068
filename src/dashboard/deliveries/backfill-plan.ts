// Counting backfills before they start, and starting those that were counted.
import type { Client } from "../../client/client";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import type { Creation } from "../state/creation";

export interface Counted {
  filter: DeliveryFilter;
  matched: number;
  warning?: string;
}

export async function countBackfill(client: Client, filter: DeliveryFilter): Promise<Counted> {
  return { filter, ...(await client.backfill({ ...filter, dryRun: true })) };
}

export function totalOf(parts: Counted[]): number {
  return parts.reduce((sum, { matched }) => sum + matched, 0);
}

/** Starts each part in turn. Returns how many deliveries they matched, and whether any part is still running. */
export async function startBackfills(
  client: Client,
  creation: Creation,
  parts: Counted[],
): Promise<{ matched: number; isRunning: boolean }> {
  const result = { matched: 0, isRunning: false };
  for (const part of parts.filter(({ matched }) => matched > 0)) {
    const { matched, id } = await creation.run({
      name: JSON.stringify(part.filter),
      list: async () => (await client.listBackfills({ finished: true })).data,
      isIt: async (backfill) => backfill.matched === part.matched,
      make: () => client.backfill(part.filter),
      resume: (backfill) => ({ matched: backfill.matched, id: backfill.finishedAt ? null : backfill.id }),
    });
    result.matched += matched;
    result.isRunning ||= id !== null;
  }
  return result;
}
