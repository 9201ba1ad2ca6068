import { outageOf } from "../../contract/outage";
import { PayloadError } from "../../payload/error";
import type { Event } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import { messageOf } from "../../runtime/log";
import { mayReceive, ONLY_PUBLISHED } from "../access/share";
import type { Faults } from "../notices/faults";

import type { Queue } from "../queue/queue";
import type { Replies } from "../queue/replies";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import { formatReceipt } from "../storage/ids";
import { type Job, seqsOf } from "../storage/job";
import { type BatchCheckout, isGroup } from "./batch-checkout";
import { failUnsendable, type Leased, type LeaseTerms } from "./lease";
import type { Rendered, Renderer } from "./render";

/** One attempt at an event. */
export interface Message extends Rendered {
  job: Job;
  event: Omit<Event, "headers" | "body" | "bodyEncoding">;
}

interface Dependencies {
  db: Transactions;
  deliveries: Deliveries;
  queue: Queue;

  replies: Replies;
  renderer: Renderer;
  batches: BatchCheckout;
  faults: Faults;
}

/** How every transport takes jobs from the queue: render, lease, encode. */
export class Checkout {
  constructor(private readonly deps: Dependencies) {}

  /**
   * `encode` puts a message into the transport's own form.
   * A job that cannot be sent fails by itself, with the cause, and the others go on. A storage outage is thrown.
   */
  take<T>(consumer: ConsumerRecord, jobs: Job[], terms: LeaseTerms & { encode(message: Message): T }): T[] {
    const { db, queue, batches, faults } = this.deps;
    const [first] = jobs;
    if (!first) return [];
    // The size of a transform's or a batch's result is known only once it is made, so those go one job at a time.
    const isShaped = Boolean(consumer.transform) || jobs.some((job) => isGroup(consumer, job));
    if (isShaped && jobs.length > 1)
      return jobs.flatMap((job) => (job === first || !terms.budget.isSpent ? this.take(consumer, [job], terms) : []));
    try {
      const lease = (): Leased[] =>
        isGroup(consumer, first) ? batches.lease(consumer, first, terms) : this.lease(consumer, jobs, terms);
      return db.transaction(() => lease().map((leased) => terms.encode(this.messageOf(consumer, leased))));
    } catch (fault) {
      if (outageOf(fault)) throw fault;
      if (jobs.length > 1) return jobs.flatMap((job) => this.take(consumer, [job], terms));
      if (fault instanceof PayloadError && first.members !== null) batches.formAgain(consumer, first, terms.budget);
      else if (fault instanceof PayloadError) failUnsendable(queue, consumer, first, fault.message, terms.budget);
      else {
        failUnsendable(queue, consumer, first, `The relay could not send this: ${messageOf(fault)}`, terms.budget);
        faults.report(`sending an event to "${consumer.id}", which has failed`, fault);
      }
      return [];
    }
  }

  private lease(consumer: ConsumerRecord, jobs: Job[], { holder, forMs, budget }: LeaseTerms): Leased[] {
    const { deliveries, queue, renderer } = this.deps;
    const rows = new Map(deliveries.read(seqsOf(jobs)).map((row) => [row.seq, row]));
    const rendered = jobs.map(({ seq }) => {
      const row = rows.get(seq);
      if (!row) throw new Error("The job's delivery is missing.");
      if (!mayReceive(consumer, row)) throw new PayloadError(ONLY_PUBLISHED);
      return renderer.render(row, consumer.transform, budget, consumer.endpoint);
    });
    const sentBytes = consumer.transform ? (rendered[0] as Rendered).event.size : null;
    budget.spendBytes(sentBytes ?? 0);
    const leased = queue.lease(consumer, jobs, holder, forMs, sentBytes);
    return leased.map((job, index) => ({ job, ...(rendered[index] as Rendered), replay: job.replay === 1 }));
  }

  private messageOf(
    consumer: ConsumerRecord,
    { job, event, headers, senderId, body, deflated, replay }: Leased,
  ): Message {
    const receipt = formatReceipt({ seq: job.seq, consumer: consumer.key, lease: job.leases });
    const replyBy = this.deps.replies.deadline(consumer, job.seq);
    return {
      job,
      headers,
      senderId,
      body,
      deflated,
      event: { receipt, attempt: job.failures + 1, replay, ...event, ...(replyBy && { replyBy: iso(replyBy) }) },
    };
  }
}
