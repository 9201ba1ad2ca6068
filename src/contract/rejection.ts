// Which rejected requests are kept. The Worker and the mailbox both hold to these limits.
import { TokenBucket } from "../runtime/token-bucket";

/**
 * How much a rejected request is worth keeping. These numbers are stored. A lower rank is dropped first, and each rank
 * has its own limits, so unsigned junk and large bodies never push out the small signed requests that real events are.
 * A conflict has no such limits: it verified, and its sender, who got a 200, will not send it again.
 */
export const Rank = { unsigned: 0, large: 1, small: 2, conflict: 3 } as const;
export type Rank = (typeof Rank)[keyof typeof Rank];
export type RefusalRank = Exclude<Rank, typeof Rank.conflict>;
export const REFUSAL_RANKS: readonly RefusalRank[] = [Rank.unsigned, Rank.large, Rank.small];
export const RANKS: readonly Rank[] = [...REFUSAL_RANKS, Rank.conflict];

/** By rank. */
export const KEPT_PER_WEBHOOK: Record<RefusalRank, number> = { 0: 100, 1: 100, 2: 1000 };
/** A larger request is listed, but cannot be recovered. */
export const RECOVERABLE_BYTES = 1024 * 1024;
const SMALL_BYTES = 64 * 1024;
const REFILL_MS = 90_000;

export function rankOf(isSigned: boolean, size: number): RefusalRank {
  return !isSigned ? Rank.unsigned : size > SMALL_BYTES ? Rank.large : Rank.small;
}

/** Limits how many of one webhook's rejections are stored, so that a flood of forgeries is no flood of writes. */
export class RejectionAllowance {
  private readonly buckets: TokenBucket[] = REFUSAL_RANKS.map(
    (rank) => new TokenBucket(KEPT_PER_WEBHOOK[rank], REFILL_MS),
  );

  take(rank: RefusalRank, now: number): boolean {
    return (this.buckets[rank] as TokenBucket).take(now);
  }
}
