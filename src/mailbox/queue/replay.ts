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
import type { Succession } from "./succession";

/** Whom a stored delivery would go to. */
export interface ReplayPlan {
  /** `state` is that of the consumer's job for the delivery, if it has one. */
  targets: { consumer: ConsumerRecord; state: State | undefined }[];
  /** The consumers for which it failed because `where` erred, and whose mended filter it does not pass. It becomes skipped. */
  unmatched: ConsumerRecord[];
  run(): void;
}

/** Whom a replay may queue a delivery for. */
export interface Audience {
  candidates: readonly ConsumerRecord[];
  /** The deleted consumers whose place a candidate may take. */
  deleted: readonly ConsumerRecord[];
  status?: DeliveryFilter["status"];
  /** The caller has named both the delivery and its consumer. */
  isNamed?: boolean;
}

export function audienceOf({ consumer, status }: DeliveryFilter, share: Share): Audience {
  return {
    candidates: consumer === undefined ? share.consumers() : [share.requireConsumer(consumer)],
    deleted: share.withHistory().filter((one) => one.deleted),
    status,
  };
}

interface Dependencies {
  subjects: Subjects;
  succession: Succession;
  jobs: JobQueries;
  queue: Queue;
  edits: QueueEdits;
  snoozes: Snoozes;
}

export class Replay {
  constructor(private readonly deps: Dependencies) {}

  /** A named consumer gets the delivery whatever its filter says. */
  planOne(row: SummaryRow, named: string | undefined, share: Share): ReplayPlan {
    const audience = audienceOf({ consumer: named }, share);
    if (named === undefined) return this.plan(row, audience, new Budget());
    const candidates = audience.candidates.map((consumer) => ({ ...consumer, filter: undefined }));
    if (!candidates.every((consumer) => mayReceive(consumer, row))) throw invalid("consumer", ONLY_PUBLISHED);
    return this.plan(row, { ...audience, candidates, isNamed: true }, new Budget());
  }

  /**
   * Picks the candidates that had the delivery, or whose filter it passes.
   * With a `status`, only those in that status: a consumer must not get an event again because another one failed.
   */
  plan(row: SummaryRow, { candidates, deleted, status, isNamed }: Audience, budget: Budget): ReplayPlan {
    const { subjects, jobs, edits, succession } = this.deps;
    const { seq, storedBytes, savedBytes } = row;
    const subject = subjects.of(row, budget);
    const progress = new Map(jobs.progressOf([seq], candidates).map((job) => [job.consumer, job]));
    budget.spendLookups(candidates.length - 1);
    const targets: ReplayPlan["targets"] = [];
    const routed = new Map<ConsumerRecord, Target | undefined>();
    for (const consumer of candidates) {
      const state = progress.get(consumer.key)?.state;
      // An orphan goes to those that have never had it.
      if (status && !jobPasses(progress.get(consumer.key), status === "orphaned" ? "skipped" : status)) continue;
      if (status === "skipped" && succession.hasReached(consumer, seq, deleted)) continue;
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
    // A consumer takes the place of those that are older than it, and of any whose events it is sent as orphans.
    const isSucceeded = ({ key }: ConsumerRecord): boolean =>
      targets.some(({ consumer }) => !consumer.bestEffort && (status === "orphaned" || consumer.key > key));

    const run = (): void => {
      succession.endFailures(seq, deleted.filter(isSucceeded), budget);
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
