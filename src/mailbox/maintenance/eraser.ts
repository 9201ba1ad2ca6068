// Erasing deliveries for good, with every other place where their text may stand.

import type { SoughtText } from "../history/text-search";
import type { Budget } from "../queue/budget";
import type { QueueEdits } from "../queue/edits";
import type { Groups } from "../queue/groups";
import type { Health } from "../queue/health";
import type { Attempts } from "../storage/attempts";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { Database } from "../storage/database";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { SummaryRow } from "../storage/deliveries";
import { ANY, isOpen, type Job, type JobDetail, OPEN, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { WaitTable } from "../storage/waits";
import type { Sweeper } from "./sweeper";

interface Dependencies {
  db: Pick<Database, "noteResidue">;
  consumers: Consumers;
  dedupe: DedupeIndex;
  jobs: JobQueries;
  attempts: Attempts;
  edits: QueueEdits;
  groups: Groups;
  health: Health;
  sweeper: Sweeper;
  waitTable: WaitTable;
}

/** An attempt's answer that has the sought text. */
export interface QuotingAnswer {
  consumer: ConsumerRecord;
  job: Job;
  context: string;
  /** It answered a batch, so nobody can tell which of its events it speaks of. */
  isShared: boolean;
}

export class Eraser {
  constructor(private readonly deps: Dependencies) {}

  /** Those of the deliveries that no consumer and no wait has yet to get. */
  settled(rows: SummaryRow[]): SummaryRow[] {
    const { consumers, jobs } = this.deps;
    const waiting = consumers.live().filter(({ standby }) => !standby);
    const pending = jobs.withJob(seqsOf(rows), waiting, OPEN);
    const unread = this.deps.waitTable.holding(seqsOf(rows), { isUnread: true });
    return rows.filter(({ seq }) => !pending.has(seq) && !unread.has(seq));
  }

  erase(rows: SummaryRow[], budget: Budget): void {
    const { consumers, jobs, edits, groups, sweeper } = this.deps;
    for (const consumer of consumers.all()) {
      const own = jobs.find(consumer.key, seqsOf(rows), ANY);
      this.eraseEchoes(consumer, own);
      // Each is read again, because withdrawing one job may move those behind it.
      for (const { seq } of own.filter(({ state }) => isOpen(state)))
        for (const job of jobs.find(consumer.key, [seq], OPEN)) {
          if (job.members !== null) groups.handDownAttempts(consumer, job);
          edits.withdraw(consumer, job);
        }
    }
    sweeper.remove(rows, budget, true);
  }

  /** So that neither the sender's retry nor the import of an earlier export brings an erased text back. */
  keepOut(key: string): void {
    this.deps.dedupe.addErasedKey(key);
  }

  /** Has the files cleared of what was erased, where the host can do that. */
  clearFiles(): void {
    this.deps.db.noteResidue();
  }

  /** For each consumer, the first answer to this delivery that has the text. */
  answersWith({ seq }: SummaryRow, sought: SoughtText, budget: Budget): QuotingAnswer[] {
    const { consumers, jobs, attempts } = this.deps;
    return jobs.answeredBy(seq, consumers.all()).flatMap((key) => {
      const [consumer, job] = [consumers.get(key) as ConsumerRecord, jobs.detail(key, seq) as JobDetail];
      const all = [...attempts.of(key, job), job];
      budget.spendLookups(all.length);
      const texts = all.flatMap(({ error, response }) => [error, response]);
      const context = sought.inTexts(texts, budget);
      const isShared = consumer.batch !== undefined || job.members !== null || job.leader !== null;
      return context ? { consumer, job, context, isShared } : [];
    });
  }

  /** Erases the answers of a job whose delivery stays. */
  eraseAnswers({ consumer, job }: QuotingAnswer, budget: Budget): void {
    this.deps.groups.eraseAnswers(consumer, [job]);
    budget.spendRows(job.leases);
  }

  /** A consumer's health keeps the start of its last error, also after that error's delivery has gone. */
  eraseLastErrors(sought: SoughtText, budget: Budget): void {
    const { consumers, health } = this.deps;
    for (const consumer of consumers.all())
      if (sought.inTexts([health.of(consumer).lastError ?? null], budget)) this.eraseLastError(consumer);
  }

  private eraseLastError(consumer: ConsumerRecord): void {
    const { health } = this.deps;
    health.set(consumer, { ...health.of(consumer), lastError: "The error was erased with its event" });
  }

  /** An answer may quote the event. It is copied to the consumer's health, and to the other events of a batch. */
  private eraseEchoes(consumer: ConsumerRecord, erased: Job[]): void {
    const { jobs, attempts, groups, health } = this.deps;
    const { lastError } = health.of(consumer);
    const isLastError = (job: Job): boolean =>
      [...attempts.of(consumer.key, job), jobs.detail(consumer.key, job.seq)].some((one) =>
        one?.error?.startsWith(lastError as string),
      );
    if (lastError && erased.some(isLastError)) this.eraseLastError(consumer);

    const leaderSeqs = new Set(erased.flatMap(({ seq, members, leader }) => (members === null ? (leader ?? []) : seq)));
    const leaders = jobs.find(consumer.key, [...leaderSeqs], ANY);
    for (const leader of leaders) groups.eraseAnswers(consumer, [leader, ...groups.membersOf(consumer, leader)]);
  }
}
