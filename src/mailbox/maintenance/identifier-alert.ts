import type { Quota } from "../intake/quota";
import type { Outbox } from "../notices/outbox";
import { NEVER } from "../storage/clock";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Task } from "./scheduler";

/** Tells the owner once that identifiers are kept for less than their week. */
export class IdentifierAlert implements Task {
  readonly name = "checking how far back identifiers reach";

  constructor(
    private readonly dedupe: DedupeIndex,
    private readonly quota: Quota,
    private readonly outbox: Outbox,
  ) {}

  dueAt(): number {
    const { dedupe, outbox } = this;
    if (outbox.channels().length === 0) return NEVER;
    return (dedupe.shortenedReachMs !== undefined) === outbox.isOpen("identifiers_evicted", "") ? NEVER : 0;
  }

  step(): void {
    const warning = this.quota.identifiersWarning();
    if (warning) this.outbox.raise("identifiers_evicted", "", NEVER, warning);
    else this.outbox.resolve("identifiers_evicted", "");
  }
}
