// Agents in Prometheus's text format. Ids need no escaping: their pattern has no quote or backslash.

const DAY_MS = 86_400_000;

const METRICS = {
  accepted_total: ["counter", "Events stored."],
  duplicate_total: ["counter", "Repeats that were dropped."],
  rejected_total: ["counter", "Requests that did not verify."],
  delivered_total: ["counter", "Events that a consumer took."],
  failed_total: ["counter", "Events that failed for good for a consumer."],
  pending: ["gauge", "Deliveries that some consumer has yet to settle."],
  failed_deliveries: ["gauge", "Stored deliveries with the status failed."],
  stored_bytes: ["gauge", "What counts against maxBytes."],
  consumer_pending: ["gauge", "Events that a consumer has yet to settle."],
  oldest_pending_age_seconds: ["gauge", "Age of a consumer's oldest pending event."],
  consumer_enabled: ["gauge", "1 unless the consumer is disabled."],
  consumer_sockets: ["gauge", "Open sockets and long polls."],
  consumer_failing: ["gauge", "1 if the consumer's latest attempt or challenge failed."],
  consumer_retrying: ["gauge", "Pending events that have failed an attempt."],
  consumer_failed: ["gauge", "Stored events that failed for good."],
  webhook_failing: ["gauge", "1 if the webhook refused its latest request."],
  notices_failing: ["gauge", "1 if the latest notice was not sent."],
  consumer_missed_total: ["counter", "Events that a best-effort consumer lost."],
  attempts_trimmed_total: ["counter", "Records of attempts that were cut to make room."],
  rows_read_today: ["gauge", "Rows read since 00:00 UTC."],
  rows_written_today: ["gauge", "Rows written since 00:00 UTC."],
  delivery_latency_seconds: ["histogram", "From arrival to ack, replays aside."],
} as const;

const RELAY_METRICS = {
  agents: "Agents on the relay.",
  agents_unhealthy: "Agents that need attention.",
  agents_stale: "Agents whose figures in this scrape are missing or out of date.",
  relay_notices_failing: "1 if the latest notice about the whole relay was not sent.",
} as const;

type MetricName = keyof typeof METRICS;

/** `labels` follow the agent's, so they start with a comma. A sample of an age has the time that it runs from. */
export type Sample = [value: number, labels?: string, suffix?: string];
export type Samples = Partial<Record<MetricName, Sample[]>>;
export type RelayMetrics = Record<keyof typeof RELAY_METRICS, number>;

export interface AgentMetrics {
  agent: string;
  /** When the samples were taken. */
  at: number;
  samples: Samples;
}

export function metricsText(agents: AgentMetrics[], now: number, relay?: RelayMetrics): string {
  const family = (name: string, type: string, help: string, lines: string): string =>
    `# HELP hookhold_${name} ${help}\n# TYPE hookhold_${name} ${type}\n${lines}`;
  const ofRelay = Object.entries(relay ?? {}).map(([name, value]) =>
    family(name, "gauge", RELAY_METRICS[name as keyof RelayMetrics], `hookhold_${name} ${value}\n`),
  );
  const ofAgents = (Object.keys(METRICS) as MetricName[]).map((name) => {
    const [type, help] = METRICS[name];
    const lines = agents.flatMap(({ agent, at, samples }) =>
      (samples[name] ?? []).map(
        ([value, labels = "", suffix = ""]) =>
          `hookhold_${name}${suffix}{agent="${agent}"${labels}} ${valueNow(name, value, at, now)}\n`,
      ),
    );
    return family(name, type, help, lines.join(""));
  });
  return [...ofRelay, ...ofAgents].join("");
}

/** An idle mailbox sends no new samples, but its events go on ageing, and its day ends. */
function valueNow(name: MetricName, value: number, at: number, now: number): number {
  if (name === "oldest_pending_age_seconds") return value === 0 ? 0 : Math.max(0, now - value) / 1000;
  const isOfDay = name === "rows_read_today" || name === "rows_written_today";
  return isOfDay && Math.floor(at / DAY_MS) !== Math.floor(now / DAY_MS) ? 0 : value;
}
