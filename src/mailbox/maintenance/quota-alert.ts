import { NEARLY_FULL, type Quota } from "../intake/quota";
import type { Notices } from "../notices/notices";
import { NEVER } from "../storage/clock";
import type { Task } from "./scheduler";

/** Tells the owner once that the mailbox is nearly full. */
export class QuotaAlert implements Task {
  readonly name = "checking how full the mailbox is";

  constructor(
    private readonly quota: Quota,
    private readonly notices: Notices,
  ) {}

  // The incident ends well below the threshold, so that hovering around it makes one notice.
  dueAt(): number {
    const { quota, notices } = this;
    if (!notices.areWanted) return NEVER;
    const share = quota.fullnessWithAttempts();
    return (notices.hasReportedFullness() ? share < NEARLY_FULL / 2 : share >= NEARLY_FULL) ? 0 : NEVER;
  }

  step(): void {
    const warning = this.quota.fullnessWarning();
    if (warning) this.notices.mailboxNearlyFull(warning);
    else this.notices.mailboxHasSpace();
  }
}
