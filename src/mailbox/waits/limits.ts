// The owner has an allowance of waits, and so has each narrow token. All narrow tokens together have two.
import { RelayError } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { OWNER, type Party } from "../access/allowances";

const ALLOWANCES = {
  live: [LIMITS.liveWaits, "live waits"],
  tried: [
    LIMITS.triedWaits,
    "live waits that are tried one by one: those with no `match` and no URL, or with a `where` and another wait's `match`",
  ],
  shapes: [LIMITS.waitShapes, "different sets of fields in the `match` of live waits"],
  bytes: [LIMITS.waitBytes, "bytes of waits, counting those that finished in the last 7 days"],
} as const;

export function tooManyWaits(limit: string): RelayError {
  return new RelayError(409, "limit_reached", `${limit}. Cancel some waits first.`);
}

/** `wouldUse` gives what some parties would have together, with the new wait. Throws a 409 if that is too much. */
export function checkWaitLimit(
  kind: keyof typeof ALLOWANCES,
  party: Party,
  wouldUse: (isMeant: (party: Party) => boolean) => number,
): void {
  const [limit, things] = ALLOWANCES[kind];
  if (wouldUse((one) => one === party) > limit)
    throw tooManyWaits(`${party === OWNER ? "An agent" : "This token"} can have at most ${limit} ${things}`);
  if (party !== OWNER && wouldUse((one) => one !== OWNER) > 2 * limit)
    throw tooManyWaits(`An agent's narrow tokens together can have at most ${2 * limit} ${things}`);
}
