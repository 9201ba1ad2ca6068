// Erasing deliveries for good, with every other place where their text may stand.
import type { Budget } from "../queue/budget";
import type { Groups } from "../queue/groups";
import type { Health } from "../queue/health";
import type { Queue } from "../queue/queue";
import type { Attempts } from "../storage/attempts";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { SummaryRow } from "../storage/deliveries";
import { ANY, isOpen, type Job, OPEN, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Sweeper } from "./sweeper";

interface Dependencies {
  consumers: Consumers;
  dedupe: DedupeIndex;
  jobs: JobQueries;
  attempts: Attempts;
  queue: Queue;
  groups: Groups;
  health: Health;
  sweeper: Sweeper;
}

export class Eraser {
  constructor(private readonly deps: Dependencies) {}

  /** Those of the deliveries that no consumer is still waiting for. */
  settled(rows: SummaryRow[]): SummaryRow[] {
    const { consumers, jobs } = this.deps;
    const pending = jobs.firstConsumerWith(seqsOf(rows), consumers.live(), OPEN);
    return rows.filter(({ seq }) => !pending.has(seq));
  }

  erase(rows: SummaryRow[], budget: Budget): void {
    const { consumers, dedupe, jobs, queue, sweeper } = this.deps;
    for (const consumer of consumers.all()) {
      const own = jobs.find(consumer.key, seqsOf(rows), ANY);
      this.eraseEchoes(consumer, own);
      // Each is read again, because withdrawing one job may move those behind it.
      for (const { seq } of own.filter(({ state }) => isOpen(state)))
        for (const job of jobs.find(consumer.key, [seq], OPEN)) queue.withdraw(consumer, job);
    }
    sweeper.remove(rows, budget);
    // So that neither the sender's retry nor the import of an earlier export brings the text back.
    for (const { key } of rows) dedupe.addErasedKey(key);
  }

  /** An answer may quote the event. It is copied to the consumer's health, and to the other events of a batch. */
  private eraseEchoes(consumer: ConsumerRecord, erased: Job[]): void {
    const { jobs, attempts, queue, groups, health } = this.deps;
    const { lastError, ...rest } = health.of(consumer);
    const isLastError = (job: Job): boolean =>
      [...attempts.of(consumer.key, job), jobs.detail(consumer.key, job.seq)].some((one) =>
        one?.error?.startsWith(lastError as string),
      );
    if (lastError && erased.some(isLastError))
      health.set(consumer, { ...rest, lastError: "The error was erased with its event" });

    const leaderSeqs = new Set(erased.flatMap(({ seq, members, leader }) => (members === null ? (leader ?? []) : seq)));
    for (const leader of jobs.find(consumer.key, [...leaderSeqs], ANY)) {
      const group = [leader, ...groups.membersOf(consumer, leader)];
      queue.clearAnswers(
        consumer,
        group.filter(({ answerBytes }) => answerBytes > 0),
      );
      attempts.deleteOf(consumer.key, group);
    }
  }
}
