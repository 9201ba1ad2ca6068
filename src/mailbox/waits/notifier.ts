// Telling a wait's `notify` consumer that it has ended, with an ordinary event.
import { Buffer } from "node:buffer";
import { dedupeKey, NONCE_LENGTH } from "../../contract/arrival";
import { WAITS } from "../../protocol/limits";
import { iso } from "../../protocol/time";
import { randomText } from "../../runtime/random";
import type { Arrivals } from "../intake/arrivals";
import type { Loans } from "../intake/loans";
import { Budget } from "../queue/budget";
import type { Consumers } from "../storage/consumers";
import type { DedupeIndex } from "../storage/dedupe-index";
import { plainBytesOf } from "../storage/deliveries";
import { ROW_BYTES } from "../storage/job";
import type { WaitRow } from "../storage/waits";

interface Dependencies {
  consumers: Consumers;
  dedupe: DedupeIndex;
  arrivals: Arrivals;
  loans: Loans;
}

export class WaitNotifier {
  constructor(private readonly deps: Dependencies) {}

  /**
   * Returns why nobody could be told, if so. The event is stored in a full mailbox too, as nobody would send it again.
   * It has no copy of the wait's own event, which an erasure would then miss.
   */
  tell(
    { id, uid, status, party, settings, notifiedCreatedAt, deliveryId }: WaitRow,
    expiresAt: number,
  ): string | undefined {
    const { consumers, dedupe, arrivals, loans } = this.deps;
    const { notify, context = "null" } = settings;
    if (notify === undefined) return undefined;
    const consumer = consumers.find(notify);
    if (!consumer || consumer.createdAt !== notifiedCreatedAt)
      return `The consumer "${notify}" was deleted, so it was not notified.`;
    const key = dedupeKey(WAITS, `${uid} ended`);
    // An import can bring back a wait that has ended before.
    if (dedupe.lookUp(key) !== undefined) return undefined;
    const fields = JSON.stringify({ id, status, expiresAt: iso(expiresAt), deliveryId });
    const body = Buffer.from(`${fields.slice(0, -1)},"context":${context}}`);
    const arrival = {
      ...{ key, nonce: randomText(NONCE_LENGTH), revision: "", webhook: WAITS, provider: "hookhold", onlyFor: notify },
      ...{ eventType: `hookhold.wait.${status}`, externalId: id, size: body.length },
      ...{ method: "POST", path: "", query: "", via: WAITS, headers: '{"content-type":"application/json"}' },
    };
    arrivals.add(arrival, body, new Budget());
    loans.lend(party, plainBytesOf(arrival) + ROW_BYTES, [consumer]);
    return undefined;
  }
}
