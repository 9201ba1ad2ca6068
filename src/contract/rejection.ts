// How many rejected requests are kept. The Worker and the mailbox both hold to these limits.
import { TokenBucket } from "../runtime/token-bucket";

export const KEPT_PER_WEBHOOK: number = 100;
/** A larger request is listed, but cannot be recovered. */
export const RECOVERABLE_BYTES: number = 1024 * 1024;

/** Limits how many of one webhook's rejections are recorded, so that a flood of forgeries is no flood of writes. */
export function rejectionAllowance(): TokenBucket {
  return new TokenBucket(KEPT_PER_WEBHOOK, 30_000);
}
