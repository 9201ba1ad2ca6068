import type { Erasure } from "../protocol/schemas/deliveries";
import type { CallInput, Client } from "./client";

export type ErasureCounts = Pick<Erasure, "matched" | "rejections" | "pending">;

/** Erases, or with `dryRun` counts, all that match, in as many calls as the history takes. */
export async function eraseAll(
  client: Pick<Client, "erase">,
  input: Omit<CallInput<"erase">, "cursor">,
  onProgress?: (soFar: ErasureCounts) => void,
): Promise<ErasureCounts> {
  const total = { matched: 0, rejections: 0, pending: 0 };
  let cursor: string | undefined;
  do {
    const part = await client.erase({ ...input, cursor });
    for (const name of ["matched", "rejections", "pending"] as const) total[name] += part[name];
    onProgress?.({ ...total });
    cursor = part.next ?? undefined;
  } while (cursor);
  return total;
}
