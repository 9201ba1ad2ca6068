// The samples of one agent's metrics. contract/metrics.ts says what each means.
import { metricsText, type Sample, type Samples } from "../../contract/metrics";
import { LATENCY_BOUNDS_MS } from "../storage/activity";
import type { ConsumerRecord } from "../storage/consumers";

import { healthOf } from "./consumer-view";
import type { Operations, Uses } from "./types";

export type MetricsContext = Uses<
  | "clock"
  | "agent"
  | "consumers"
  | "activity"
  | "backlog"
  | "quota"
  | "sockets"
  | "health"
  | "eviction"
  | "usage"
  | "jobTotals"
  | "faults"
  | "webhooks"
  | "webhookHealth"
  | "noticeSender"
>;

export const metricsOperations: Operations<"getMetrics", MetricsContext & Uses<"share">> = {
  getMetrics(context) {
    const { clock, agent, share } = context;
    const samples = share.isWhole ? samplesOf(context) : consumerSamples(context, share.consumers());
    return metricsText([{ agent: agent.get().id, at: clock.now, samples }], clock.now);
  },
};

export function samplesOf(context: MetricsContext): Samples {
  const { consumers, activity, backlog, quota, eviction, usage, webhooks, webhookHealth, noticeSender } = context;
  const { totals, latency } = activity;
  const upTo = (index: number): number => latency.counts.slice(0, index + 1).reduce((sum, count) => sum + count, 0);
  const bounds = [...LATENCY_BOUNDS_MS.map((ms) => String(ms / 1000)), "+Inf"];
  return {
    accepted_total: [[totals.accepted]],
    duplicate_total: [[totals.duplicate]],
    rejected_total: [[totals.rejected]],
    delivered_total: [[totals.delivered]],
    failed_total: [[totals.failed]],
    pending: [[backlog.pending]],
    failed_deliveries: [[backlog.failed]],
    stored_bytes: [[quota.usedBytes()]],
    ...consumerSamples(context, consumers.live()),
    webhook_failing: webhooks
      .all()
      .map((one) => [Number(webhookHealth.statusOf(one) === "failing"), `,webhook="${one.id}"`]),
    notices_failing: [[Number(noticeSender.error !== null)]],
    attempts_trimmed_total: [[eviction.attemptsTrimmed]],
    rows_read_today: [[usage.today().rowsRead]],
    rows_written_today: [[usage.today().rowsWritten]],
    delivery_latency_seconds: [
      ...bounds.map((bound, index): Sample => [upTo(index), `,le="${bound}"`, "_bucket"]),
      [latency.sumMs / 1000, "", "_sum"],
      [upTo(bounds.length), "", "_count"],
    ],
  };
}

function consumerSamples(context: MetricsContext, consumers: readonly ConsumerRecord[]): Samples {
  const { backlog, jobTotals, sockets } = context;
  const each = (value: (consumer: ConsumerRecord) => number): Sample[] =>
    consumers.map((consumer) => [value(consumer), `,consumer="${consumer.id}"`]);
  return {
    consumer_pending: each((one) => backlog.pendingOf(one)),
    oldest_pending_age_seconds: each((one) => backlog.waitingSince(one) ?? 0),
    consumer_enabled: each((one) => Number(one.enabled)),
    consumer_sockets: each((one) => sockets.of(one.key).length),
    consumer_failing: each((one) => Number(healthOf(context, one).status === "failing")),
    consumer_retrying: each((one) => jobTotals.retryingOf(one)),
    consumer_failed: each((one) => backlog.failedOf(one)),
    consumer_missed_total: each((one) => backlog.missedOf(one)),
  };
}
