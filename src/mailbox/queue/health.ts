// How each consumer's latest attempts went, and whether an endpoint's retries are held because it seems dead.
import type { StoredHealth } from "../../protocol/schemas/consumers";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import type { AttemptResult, Job } from "../storage/job";
import { policyOf } from "./retry";

const FAILURES_BEFORE_HOLD = 10;
const MIN_PROBE_GAP_MS = 5000;
const MAX_PROBE_GAP_MS = 3_600_000;
const ERROR_LENGTH = 200;

export class Health {
  /** Grows whenever a consumer starts or stops failing. */
  flips: number = 0;
  private readonly latest: ConsumerCounter<StoredHealth>;
  private readonly failuresInRow: ConsumerCounter<number>;
  private readonly probeTimes: ConsumerCounter<number>;
  /** The job that was last let through as a probe. */
  private readonly probeSeqs: ConsumerCounter<number | undefined>;

  constructor(
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.latest = counters.claimPerConsumer<StoredHealth>("health", {});
    this.failuresInRow = counters.claimPerConsumer("failuresInRow", 0);
    this.probeTimes = clock.claimDeadlines("probeAt", 0);
    this.probeSeqs = counters.claimPerConsumer<number | undefined>("probeSeq", undefined);
  }

  of({ key }: ConsumerRecord): StoredHealth {
    return this.latest.get(key);
  }

  set({ key }: ConsumerRecord, health: StoredHealth): void {
    if (this.latest.get(key).failingSince !== health.failingSince) this.flips += 1;
    this.latest.set(key, health);
  }

  /** A lost connection and a snooze say nothing about the handler, so they are not recorded. */
  record(consumer: ConsumerRecord, result: AttemptResult): void {
    const { outcome, statusCode } = result;
    const { key } = consumer;
    const { now } = this.clock;
    if (outcome === "delivered") {
      this.set(consumer, { lastSuccessAt: now, lastStatusCode: statusCode ?? undefined });
      this.releaseRetries(consumer);
    } else if (outcome !== "dropped" && outcome !== "snoozed") {
      this.recordError(consumer, result);
      this.failuresInRow.set(key, this.failuresInRow.get(key) + 1);
      if (this.failuresInRow.get(key) === FAILURES_BEFORE_HOLD) this.probeTimes.set(key, now + MIN_PROBE_GAP_MS);
    }
  }

  /** Shows the consumer as failing. By itself this holds no retry, because the endpoint may not be to blame. */
  recordError(consumer: ConsumerRecord, { statusCode, error }: AttemptResult): void {
    const { failingSince = this.clock.now, lastSuccessAt } = this.of(consumer);
    const lastError = (error ?? "The consumer gave no reason").slice(0, ERROR_LENGTH);
    this.set(consumer, { failingSince, lastSuccessAt, lastStatusCode: statusCode ?? undefined, lastError });
  }

  /** While this is true, new events get their first attempt, but retries wait and go one at a time, as probes. */
  holdsRetries(consumer: ConsumerRecord): boolean {
    return this.failuresInRow.get(consumer.key) >= FAILURES_BEFORE_HOLD && policyOf(consumer).holdRetries;
  }

  releaseRetries({ key }: ConsumerRecord): void {
    this.failuresInRow.set(key, 0);
    this.probeSeqs.set(key, undefined);
  }

  /** Whether this ready job is a retry that has to wait. */
  holds(consumer: ConsumerRecord, job: Job): boolean {
    return job.failures > 0 && job.seq !== this.probeSeq(consumer) && this.holdsRetries(consumer);
  }

  /** The earliest time at which a retry that is due at `dueAt` can go. */
  retryAt(consumer: ConsumerRecord, dueAt: number): number {
    return this.holdsRetries(consumer) ? Math.max(dueAt, this.probeTimes.get(consumer.key)) : dueAt;
  }

  probeSeq({ key }: ConsumerRecord): number | undefined {
    return this.probeSeqs.get(key);
  }

  /** The gap to the next probe is half the time that the endpoint has been failing, so a long outage costs few rows. */
  noteProbe(consumer: ConsumerRecord, seq: number): void {
    const { now } = this.clock;
    const gap = Math.round((now - (this.of(consumer).failingSince ?? now)) / 2);
    this.probeSeqs.set(consumer.key, seq);
    this.probeTimes.set(consumer.key, now + Math.min(MAX_PROBE_GAP_MS, Math.max(MIN_PROBE_GAP_MS, gap)));
  }
}
