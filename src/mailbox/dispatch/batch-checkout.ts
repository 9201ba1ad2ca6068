// Leasing a group, as checkout.ts leases single jobs.
import type { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Groups } from "../queue/groups";
import type { Queue } from "../queue/queue";
import type { ConsumerRecord } from "../storage/consumers";
import { type Job, memberSeqsOf } from "../storage/job";
import type { BatchRenderer } from "./batch";
import { failUnsendable, type Leased, type LeaseTerms } from "./lease";

/** A group's member counts as at least this much in flight, which bounds how many jobs one frame of acks can settle. */
const MEMBER_BYTES = 4096;

/** A group that was formed stays one after its consumer's `batch` has gone. */
export function isGroup({ batch }: ConsumerRecord, { members }: Job): boolean {
  return Boolean(batch) || members !== null;
}

export class BatchCheckout {
  constructor(private readonly deps: { queue: Queue; edits: QueueEdits; groups: Groups; batches: BatchRenderer }) {}

  /** At its first attempt, this also settles who is in the group. */
  lease(consumer: ConsumerRecord, first: Job, { holder, forMs, budget }: LeaseTerms): Leased[] {
    const { queue, groups, batches } = this.deps;
    const forming = first.members === null ? batches.pick(consumer, first, budget) : undefined;
    for (const [job, error] of forming?.failed ?? []) failUnsendable(queue, consumer, job, error.message, budget);
    if (forming?.group.length === 0) return [];
    const leader = forming ? groups.form(consumer, first, forming.group) : first;
    const { isReplay, ...rendered } = batches.render(consumer, leader, budget, forming?.bodies);
    const members = memberSeqsOf(leader).length;
    budget.spendRows(members);
    budget.spendBytes(rendered.event.size);
    const sentBytes = Math.max(rendered.event.size, members * MEMBER_BYTES);
    return queue
      .lease(consumer, [leader], holder, forMs, sentBytes)
      .map((job) => ({ job, ...rendered, replay: isReplay }));
  }

  /** For a group whose transform erred. Forming it again fails only the members on which it errs. */
  formAgain(consumer: ConsumerRecord, leader: Job, budget: Budget): void {
    this.deps.edits.dissolve(consumer, leader, budget);
  }
}
