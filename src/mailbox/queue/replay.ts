// Queuing a stored delivery again.

import { isModelsTestKey, isTestEventKey } from "../../contract/arrival";
import { WHERE } from "../../payload/filter";
import { invalid } from "../../protocol/errors";
import { WAITS } from "../../protocol/limits";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { mayReceive, ONLY_PUBLISHED, type Share } from "../access/share";
import type { ConsumerRecord } from "../storage/consumers";
import type { SummaryRow } from "../storage/deliveries";
import { ANY, type Job, State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import { Budget } from "./budget";
import type { QueueEdits } from "./edits";
import type { Queue } from "./queue";
import { route, type Target, takesModelsTest } from "./routing";
import type { Snoozes } from "./snoozes";
import { jobPasses } from "./status";
import type { Subjects } from "./subjects";

/** Whom a stored delivery would go to. */
export interface ReplayPlan {
  /** `state` is that of the consumer's job for the delivery, if it has one. */
  targets: { consumer: ConsumerRecord; state: State | undefined }[];
  /** The consumers for which it failed because `where` erred, and whose mended filter it does not pass. It becomes skipped. */
  unmatched: ConsumerRecord[];
  run(): void;
}

interface Dependencies {
  subjects: Subjects;
  jobs: JobQueries;
  queue: Queue;
  edits: QueueEdits;
  snoozes: Snoozes;
}

export class Replay {
  constructor(private readonly deps: Dependencies) {}

  /** A named consumer gets the delivery whatever its filter says. */
  planOne(row: SummaryRow, named: string | undefined, share: Share): ReplayPlan {
    const candidates =
      named === undefined ? share.consumers() : [{ ...share.requireConsumer(named), filter: undefined }];
    const refused = candidates.find((consumer) => named !== undefined && !mayReceive(consumer, row));
    if (refused) throw invalid("consumer", ONLY_PUBLISHED);
    return this.plan(row, candidates, undefined, new Budget(), named !== undefined);
  }

  /**
   * Picks the candidates that had the delivery, or whose filter it passes.
   * With a `status`, only those in that status: a consumer must not get an event again because another one failed.
   */
  plan(
    row: SummaryRow,
    candidates: readonly ConsumerRecord[],
    status: DeliveryFilter["status"],
    budget: Budget,
    isNamed: boolean = false,
  ): ReplayPlan {
    const { subjects, jobs, edits } = this.deps;
    const { seq, storedBytes, savedBytes } = row;
    const subject = subjects.of(row, budget);
    const progress = new Map(jobs.progressOf([seq], candidates).map((job) => [job.consumer, job]));
    budget.spendLookups(candidates.length - 1);
    const targets: ReplayPlan["targets"] = [];
    const routed = new Map<ConsumerRecord, Target | undefined>();
    for (const consumer of candidates) {
      const state = progress.get(consumer.key)?.state;
      if (status && !jobPasses(progress.get(consumer.key), status)) continue;
      // A test event, and an event of a wait, are for the consumers that they were sent to.
      const isOthersTest = isTestEventKey(row.key) && !(isModelsTestKey(row.key) && takesModelsTest(consumer));
      const isForOthers = isOthersTest || (row.webhook === WAITS && !isNamed);
      if (state === undefined && isForOthers) continue;
      const isUndecided = state === undefined || (state === State.failed && this.whereErred(consumer, seq));
      if (isUndecided) routed.set(consumer, route(consumer, subject));
      if (!isUndecided || routed.get(consumer)) targets.push({ consumer, state });
    }
    const unmatched = [...routed].flatMap(([consumer, target]) =>
      !target && progress.has(consumer.key) ? [consumer] : [],
    );

    const run = (): void => {
      budget.spendRows(targets.length + unmatched.length);
      for (const consumer of unmatched) edits.remove(consumer, jobs.find(consumer.key, [seq], [State.failed]));
      for (const { consumer, state } of targets) {
        const target = routed.get(consumer) ?? (route(consumer, subject, true) as Target);
        const [job] = state === undefined ? [] : jobs.find(consumer.key, [seq], ANY);
        if (job) this.replay(target, job, budget);
        else edits.enqueueStored(target, { seq, storedBytes, savedBytes });
      }
    };
    return { targets, unmatched, run };
  }

  /** A replay ends a snooze. It does not bring an event's `deliverAt` forward. */
  private replay(target: Target, job: Job, budget: Budget): void {
    const { jobs, queue, edits, snoozes } = this.deps;
    const { consumer } = target;
    queue.replay(target, job);
    const [snoozed] = jobs.find(
      consumer.key,
      [job.state === State.grouped ? (job.leader as number) : job.seq],
      [State.snoozed],
    );
    if (snoozed) snoozes.wake(consumer, snoozed, budget);
    edits.keepSchedule(consumer, job.seq);
  }

  private whereErred({ key, filter }: ConsumerRecord, seq: number): boolean {
    return filter !== undefined && (this.deps.jobs.detail(key, seq)?.error?.startsWith(`${WHERE}: `) ?? false);
  }
}
