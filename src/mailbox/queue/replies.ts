// Senders that wait for a handler's own answer. This is only in memory: if it is lost, the sender gets the fallback.

import type { Reply } from "../../protocol/schemas/replies";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import { type AttemptResult, type Job, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import { plainReply } from "./plain-reply";

export const LATE_REPLY = "The reply went unused, because the sender was not waiting any more";

interface Wait {
  consumer: number;
  /** Until when the sender waits, or null once the first attempt has ended. */
  until: number | null;
  reply: Promise<Reply | null>;
  resolve(reply: Reply | null): void;
  timer?: ReturnType<typeof setTimeout>;
}

export class Replies {
  /** By the delivery's seq. */
  private readonly waits = new Map<number, Wait>();

  constructor(
    private readonly db: Transactions,
    private readonly clock: Clock,
    private readonly jobs: JobQueries,
  ) {}

  expect({ key }: ConsumerRecord, seq: number, waitMs: number): void {
    const wait = { consumer: key, until: this.clock.now + waitMs } as Wait;
    wait.reply = new Promise((resolve) => {
      wait.resolve = resolve;
    });
    this.waits.set(seq, wait);
    this.db.onRollback(() => this.end(seq));
    this.db.afterCommit(() => {
      wait.timer = setTimeout(() => this.end(seq), waitMs);
    });
  }

  /** Until when a sender waits for this consumer's answer to this delivery, if one does. */
  deadline({ key }: ConsumerRecord, seq: number): number | undefined {
    const wait = this.waits.get(seq);
    return (wait?.consumer === key && wait.until) || undefined;
  }

  /** Puts the ready jobs whose senders wait before the `oldest`. */
  withAwaitedFirst(consumer: ConsumerRecord, oldest: Job[], limit: number): Job[] {
    if (oldest.length === 0 || this.waits.size === 0) return oldest;
    const awaited = new Set([...this.waits.keys()].filter((seq) => this.deadline(consumer, seq)));
    if (oldest.every(({ seq }) => awaited.has(seq))) return oldest;
    const first = this.jobs.find(consumer.key, [...awaited], [State.ready]);
    return [...first, ...oldest.filter(({ seq }) => !awaited.has(seq))].slice(0, limit);
  }

  /** How an ack ends its attempt. The audit log gets the start of a reply, and says so if the sender did not get it. */
  resultOfAck(consumer: ConsumerRecord, job: Job | undefined, reply: Reply | null | undefined): AttemptResult {
    if (!reply || !job) return { outcome: "delivered" };
    const error = this.deadline(consumer, job.seq) ? undefined : LATE_REPLY;
    return { outcome: "delivered", statusCode: reply.status, error, ...plainReply(reply) };
  }

  /** However an attempt ends, its sender waits no longer. */
  attemptsEnded(consumer: ConsumerRecord, jobs: Job[], reply: Reply | null = null): void {
    if (this.waits.size === 0) return;
    for (const { seq } of jobs.filter((job) => this.deadline(consumer, job.seq))) {
      const wait = this.waits.get(seq) as Wait;
      this.db.afterCommit(() => {
        wait.until = null;
        wait.resolve(reply);
      });
    }
  }

  async take(seq: number): Promise<Reply | null> {
    const reply = (await this.waits.get(seq)?.reply) ?? null;
    this.end(seq);
    return reply;
  }

  private end(seq: number): void {
    const wait = this.waits.get(seq);
    this.waits.delete(seq);
    clearTimeout(wait?.timer);
    wait?.resolve(null);
  }
}
