// Reporting how attempts and jobs ended: to the log, the activity counts, the consumer's health, a waiting sender and the owner.

import { isLogging, type LogSettings, log } from "../../runtime/log";
import type { Notices } from "../notices/notices";
import type { Activity } from "../storage/activity";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { Transactions } from "../storage/database";
import type { Deliveries } from "../storage/deliveries";
import { timeOf } from "../storage/ids";
import { type AttemptResult, type Job, seqsOf } from "../storage/job";
import type { AgentSettings } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { Health } from "./health";
import type { Replies } from "./replies";

interface Dependencies {
  env: LogSettings;
  db: Transactions;
  clock: Clock;
  agent: AgentSettings;
  deliveries: Deliveries;
  activity: Activity;
  health: Health;
  notices: Notices;
  replies: Replies;
  signals: Signals;
}

export class Outcomes {
  constructor(private readonly deps: Dependencies) {}

  attemptsEnded(consumer: ConsumerRecord, jobs: Job[], result: AttemptResult): void {
    const { env, db, clock, agent, deliveries, health, replies } = this.deps;
    const { outcome, statusCode = null } = result;
    health.record(consumer, result);
    if (outcome === "delivered") this.deps.signals.delivered.emit(consumer);
    replies.attemptsEnded(consumer, jobs, result.reply);
    if (!isLogging(env)) return;
    const { now } = clock;
    const line = { log: "attempt", agent: agent.get().id, consumer: consumer.id, outcome, statusCode };
    const ids = new Map(deliveries.summaries(seqsOf(jobs)).map(({ seq, id }) => [seq, id]));
    db.afterCommit(() => {
      for (const { seq, failures, startedAt } of jobs) {
        log(env, { ...line, delivery: ids.get(seq), attempt: failures + 1, ms: now - (startedAt ?? now) });
      }
    });
  }

  /** The jobs have failed with no attempt made. */
  neverSent(consumer: ConsumerRecord, jobs: Job[], result: AttemptResult): void {
    if (result.outcome === "failed") this.deps.health.recordError(consumer, result);
    this.deps.replies.attemptsEnded(consumer, jobs);
  }

  delivered(jobs: Job[]): void {
    const { activity, clock } = this.deps;
    activity.count("delivered", jobs.length);
    activity.countLatencies(jobs.filter(({ replay }) => !replay).map(({ seq }) => clock.now - timeOf(seq)));
  }

  /** The jobs have failed for good: at the attempt that had this result, without one, or with their batch. */
  failed(consumer: ConsumerRecord, jobs: Job[], cause: AttemptResult | "unsent" | "batch"): void {
    const { activity, notices, signals } = this.deps;
    activity.count("failed", jobs.length);
    notices.eventsFailed(consumer);
    signals.failed.emit(consumer, seqsOf(jobs), reasonOf(consumer, cause));
  }
}

function reasonOf({ endpoint }: ConsumerRecord, cause: AttemptResult | "unsent" | "batch"): string {
  if (cause === "unsent") return "It grew too old, or could not be prepared for sending";
  if (cause === "batch") return "Its batch failed";
  if (cause.statusCode) return `HTTP ${cause.statusCode}`;
  if (cause.outcome === "timeout") return "No answer came in time";
  return endpoint ? "The endpoint could not be reached" : "The consumer did not take it";
}
