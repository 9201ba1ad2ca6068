// Senders that wait for a handler's own answer. This is only in memory: if it is lost, the sender gets the fallback.
import type { Reply } from "../../protocol/schemas/replies";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Job } from "../storage/job";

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

  /** The deliveries whose senders wait for this consumer. */
  awaitedFrom(consumer: ConsumerRecord): number[] {
    return [...this.waits.keys()].filter((seq) => this.deadline(consumer, seq));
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
