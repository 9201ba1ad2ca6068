import { LIMITS } from "../protocol/limits";
import type { Erasure } from "../protocol/schemas/deliveries";
import type { CallInput, Client } from "./client";

export type ErasureCounts = Pick<
  Erasure,
  "matched" | "rejections" | "pending" | "answers" | "waits" | "unsearched" | "matches"
>;

/** Erases, or with `dryRun` counts, all that match, in as many calls as the history takes. */
export async function eraseAll(
  client: Pick<Client, "erase">,
  input: Omit<CallInput<"erase">, "cursor">,
  onProgress?: (soFar: ErasureCounts) => void,
): Promise<ErasureCounts> {
  const total: ErasureCounts = { matched: 0, rejections: 0, pending: 0 };
  let cursor: string | undefined;
  do {
    const part = await client.erase({ ...input, cursor });
    for (const name of ["matched", "rejections", "pending"] as const) total[name] += part[name];
    for (const name of ["answers", "waits", "unsearched"] as const)
      if (part[name]) total[name] = (total[name] ?? 0) + part[name];
    if (part.matches) total.matches = [...(total.matches ?? []), ...part.matches].slice(0, LIMITS.matchesShown);
    onProgress?.({ ...total });
    cursor = part.next ?? undefined;
  } while (cursor);
  return total;
}

/** How many things an erasure removes. */
export function totalOf({ matched, rejections, answers = 0, waits = 0 }: ErasureCounts): number {
  return matched + rejections + answers + waits;
}
