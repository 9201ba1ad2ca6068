// Applying what a consumer says about the events that it was given. Late and repeated messages are harmless.

import { invalid, RelayError } from "../../protocol/errors";
import { futureTime } from "../../protocol/future";
import { LIMITS } from "../../protocol/limits";
import type { AgentFrame } from "../../protocol/schemas/events";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { parseReceipt } from "../storage/ids";
import { type Job, QUEUED, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Ordering } from "./ordering";
import type { Queue } from "./queue";
import type { Replies } from "./replies";
import type { Failure } from "./retry";
import type { Snoozes } from "./snoozes";

const ERROR_LENGTH = 1024;
const NOT_LEASED: readonly State[] = [...QUEUED, State.failed];

type SnoozeFrame = Extract<AgentFrame, { type: "snooze" }>;

interface Dependencies {
  jobs: JobQueries;
  queue: Queue;
  ordering: Ordering;
  replies: Replies;
  snoozes: Snoozes;
  clock: Clock;
}

export class Receipts {
  constructor(private readonly deps: Dependencies) {}

  /** Returns the receipts of a snooze that came too late. */
  apply(consumer: ConsumerRecord, frame: AgentFrame): string[] {
    const { jobs, queue, ordering, replies } = this.deps;
    const leases = leasesBySeq(consumer, frame.receipts);
    const leased = jobs.find(consumer.key, [...leases.keys()], [State.leased]);
    const isNamed = ({ seq }: { seq: number }): boolean => leases.has(seq);
    if (frame.type === "working") ordering.extendErasedAttempts(consumer, isNamed);
    else ordering.endErasedAttempts(consumer, isNamed);

    if (frame.type === "ack") {
      // An ack counts even after its lease has ended, because the work was done. A later replay makes it void.
      const found = new Set(seqsOf(leased));
      const others = [...leases.keys()].filter((seq) => !found.has(seq));
      const isSinceReplay = (job: Job): boolean => {
        const lease = leases.get(job.seq) as number;
        return lease >= job.firstLease && lease <= job.leases;
      };
      const acked = [...leased, ...jobs.find(consumer.key, others, NOT_LEASED)].filter(isSinceReplay);
      if (frame.reply && leases.size !== 1) throw invalid("reply", "answers one sender, so its ack takes one receipt");
      queue.complete(consumer, acked, replies.resultOfAck(consumer, acked[0], frame.reply));
      return [];
    }
    if (frame.type === "snooze") return this.snooze(consumer, frame, leases, leased);

    const current = leased.filter((job) => leases.get(job.seq) === job.leases);
    if (frame.type === "working") queue.extendLeases(consumer, current);
    else for (const job of current) queue.failAttempt(consumer, job, failureOf(frame));
    return [];
  }

  /** A snooze counts after its lease has ended too, unless the event has been sent again, replayed or settled since. */
  private snooze(
    consumer: ConsumerRecord,
    { receipts, until }: SnoozeFrame,
    leases: Map<number, number>,
    leased: Job[],
  ): string[] {
    const { clock, jobs, snoozes } = this.deps;
    const time = futureTime("until", until, clock.now);
    const isLatest = (job: Job): boolean => leases.get(job.seq) === job.leases && job.leases >= job.firstLease;
    const current = leased.filter(isLatest);
    const late =
      current.length < leases.size ? jobs.find(consumer.key, [...leases.keys()], QUEUED).filter(isLatest) : [];
    snoozes.putOff(consumer, late, time);
    snoozes.snooze(consumer, current, time);
    const snoozed = new Set(seqsOf([...current, ...late]));
    return receipts.filter((receipt) => !snoozed.has(parseReceipt(receipt)?.seq as number));
  }

  /** Frees the events of a socket whose client stopped in good order. */
  giveBack(consumer: ConsumerRecord, holder: string): void {
    const failure = { outcome: "dropped", error: "The agent stopped and gave it back", returned: true } as const;
    for (const job of this.deps.jobs.leasedTo(consumer.key, holder))
      this.deps.queue.failAttempt(consumer, job, failure);
  }
}

function failureOf(nack: Extract<AgentFrame, { type: "nack" }>): Failure {
  return {
    outcome: "failed",
    error: nack.error?.slice(0, ERROR_LENGTH),
    statusCode: nack.statusCode,
    response: nack.response?.slice(0, LIMITS.responseBytes),
    delayMs: nack.delayMs ?? undefined,
    final: nack.final ?? undefined,
  };
}

/** The latest lease that the receipts name for each delivery. */
function leasesBySeq(consumer: ConsumerRecord, receipts: string[]): Map<number, number> {
  const leases = new Map<number, number>();
  for (const text of receipts) {
    const receipt = parseReceipt(text);
    if (receipt?.consumer !== consumer.key) {
      const problem = `receipts: ${JSON.stringify(text)} is not from the consumer "${consumer.id}", so none was taken.`;
      throw new RelayError(400, "invalid_receipt", `${problem} Send each event's "receipt", not its id.`);
    }
    leases.set(receipt.seq, Math.max(receipt.lease, leases.get(receipt.seq) ?? 0));
  }
  return leases;
}
