import { outageOf } from "../../contract/outage";
import { PayloadError } from "../../payload/error";
import type { Event } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import { messageOf } from "../../runtime/log";
import { mayReceive, ONLY_PUBLISHED } from "../access/share";
import type { Faults } from "../notices/faults";
import type { Budget } from "../queue/budget";
import type { Groups } from "../queue/groups";
import type { Queue } from "../queue/queue";
import type { Replies } from "../queue/replies";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import { formatReceipt } from "../storage/ids";
import { type Job, memberSeqsOf, seqsOf } from "../storage/job";
import type { BatchRenderer } from "./batch";
import type { Rendered, Renderer } from "./render";

/** A group's member counts as at least this much in flight, which bounds how many jobs one frame of acks can settle. */
const MEMBER_BYTES = 4096;
/** Failing one job by itself costs about as much as changing this many rows together. */
const ROWS_PER_FAILURE = 10;

/** One attempt at an event. */
export interface Message extends Rendered {
  job: Job;
  event: Omit<Event, "headers" | "body" | "bodyEncoding">;
}

/** How a transport takes jobs. */
export interface LeaseTerms<T> {
  holder: string;
  forMs: number;
  /** Transforms and batches are charged to this, and the jobs that it does not last for stay ready. */
  budget: Budget;
  /** Puts a message into the transport's own form. */
  encode(message: Message): T;
}

interface Dependencies {
  db: Transactions;
  deliveries: Deliveries;
  queue: Queue;
  groups: Groups;
  replies: Replies;
  renderer: Renderer;
  batches: BatchRenderer;
  faults: Faults;
}

/** How every transport takes jobs from the queue: render, lease, encode. */
export class Checkout {
  constructor(private readonly deps: Dependencies) {}

  /** A job that cannot be sent fails by itself, with the cause, and the others go on. A storage outage is thrown. */
  take<T>(consumer: ConsumerRecord, jobs: Job[], terms: LeaseTerms<T>): T[] {
    const { db, queue, faults } = this.deps;
    const [first] = jobs;
    if (!first) return [];
    // The size of a transform's or a batch's result is known only once it is made, so those go one job at a time.
    const isShaped = Boolean(consumer.transform || consumer.batch) || jobs.some(({ members }) => members !== null);
    if (isShaped && jobs.length > 1)
      return jobs.flatMap((job) => (job === first || !terms.budget.isSpent ? this.take(consumer, [job], terms) : []));
    try {
      const messages = (): Message[] =>
        consumer.batch || first.members !== null
          ? this.takeGroup(consumer, first, terms)
          : this.takeSingles(consumer, jobs, terms);
      return db.transaction(() => messages().map(terms.encode));
    } catch (fault) {
      if (outageOf(fault)) throw fault;
      if (jobs.length > 1) return jobs.flatMap((job) => this.take(consumer, [job], terms));
      // The group is then formed again, and that fails only the members on which the transform errs.
      if (fault instanceof PayloadError && first.members !== null) queue.dissolve(consumer, first, terms.budget);
      else if (fault instanceof PayloadError) this.fail(consumer, first, fault.message, terms.budget);
      else {
        this.fail(consumer, first, `The relay could not send this: ${messageOf(fault)}`, terms.budget);
        faults.report(`sending an event to "${consumer.id}", which has failed`, fault);
      }
      return [];
    }
  }

  private takeSingles(
    consumer: ConsumerRecord,
    jobs: Job[],
    { holder, forMs, budget }: LeaseTerms<unknown>,
  ): Message[] {
    const { deliveries, queue, renderer } = this.deps;
    const rows = new Map(deliveries.read(seqsOf(jobs)).map((row) => [row.seq, row]));
    const rendered = jobs.map(({ seq }) => {
      const row = rows.get(seq);
      if (!row) throw new Error("The job's delivery is missing.");
      if (!mayReceive(consumer, row)) throw new PayloadError(ONLY_PUBLISHED);
      return renderer.render(row, consumer.transform, budget);
    });
    const sentBytes = consumer.transform ? (rendered[0] as Rendered).event.size : null;
    budget.spendBytes(sentBytes ?? 0);
    const leased = queue.lease(consumer, jobs, holder, forMs, sentBytes);
    return leased.map((job, index) => this.messageOf(consumer, job, rendered[index] as Rendered, job.replay === 1));
  }

  /** At its first attempt, this also settles who is in the group. */
  private takeGroup(consumer: ConsumerRecord, first: Job, { holder, forMs, budget }: LeaseTerms<unknown>): Message[] {
    const { queue, groups, batches } = this.deps;
    const forming = first.members === null ? batches.pick(consumer, first, budget) : undefined;
    for (const [job, error] of forming?.failed ?? []) this.fail(consumer, job, error.message, budget);
    if (forming?.group.length === 0) return [];
    const leader = forming ? groups.form(consumer, first, forming.group) : first;
    const { isReplay, ...rendered } = batches.render(consumer, leader, budget, forming?.bodies);
    const members = memberSeqsOf(leader).length;
    budget.spendRows(members);
    budget.spendBytes(rendered.event.size);
    const sentBytes = Math.max(rendered.event.size, members * MEMBER_BYTES);
    const leased = queue.lease(consumer, [leader], holder, forMs, sentBytes);
    return leased.map((job) => this.messageOf(consumer, job, rendered, isReplay));
  }

  private messageOf(consumer: ConsumerRecord, job: Job, { event, headers, body }: Rendered, replay: boolean): Message {
    const receipt = formatReceipt({ seq: job.seq, consumer: consumer.key, lease: job.leases });
    const replyBy = this.deps.replies.deadline(consumer, job.seq);
    return {
      job,
      headers,
      body,
      event: { receipt, attempt: job.failures + 1, replay, ...event, ...(replyBy && { replyBy: iso(replyBy) }) },
    };
  }

  private fail(consumer: ConsumerRecord, job: Job, error: string, budget: Budget): void {
    budget.spendRows(ROWS_PER_FAILURE);
    this.deps.queue.failUnsent(consumer, [job], { outcome: "failed", error });
  }
}
