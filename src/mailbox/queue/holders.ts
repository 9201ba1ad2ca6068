// What each holder of leases has unacked. A holder is a socket, a consumer's pullers together, or the HTTP dispatcher.
import { LIMITS } from "../../protocol/limits";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { type Job, State } from "../storage/job";
import { isPoisonCandidate } from "./retry";

export interface Holding {
  count: number;
  /** About how many bytes were sent in frames. */
  bytes: number;
  /** The holder has a poison candidate, and so gets no other event. */
  alone?: boolean;
}

const NOTHING: Readonly<Holding> = { count: 0, bytes: 0 };

/** A body that is too large for a frame is fetched separately, so only its headers count against a socket. */
export function frameBytes({ storedBytes }: Job): number {
  return storedBytes > LIMITS.frameBytes + LIMITS.headerBytes ? LIMITS.headerBytes : storedBytes;
}

export class Holders {
  private readonly holdings: ConsumerCounter<Record<string, Holding>>;

  constructor(counters: Counters) {
    this.holdings = counters.claimPerConsumer("holders", {});
  }

  /** The holders that have a lease on a job of this consumer. */
  of({ key }: ConsumerRecord): string[] {
    return Object.keys(this.holdings.get(key));
  }

  leasedCount({ key }: ConsumerRecord): number {
    return Object.values(this.holdings.get(key)).reduce((sum, { count }) => sum + count, 0);
  }

  holding({ key }: ConsumerRecord, holder: string): Readonly<Holding> {
    return this.holdings.get(key)[holder] ?? NOTHING;
  }

  add(consumer: ConsumerRecord, holder: string, jobs: Job[]): void {
    const holding = { ...this.holding(consumer, holder) };
    holding.count += jobs.length;
    for (const job of jobs) holding.bytes += frameBytes(job);
    if (jobs.some(isPoisonCandidate)) holding.alone = true;
    this.holdings.set(consumer.key, { ...this.holdings.get(consumer.key), [holder]: holding });
  }

  /** Ends the leases of those of `jobs` that have one. */
  release({ key }: ConsumerRecord, jobs: Job[]): void {
    const leased = jobs.filter(({ state }) => state === State.leased);
    if (leased.length === 0) return;
    const holdings = { ...this.holdings.get(key) };
    for (const job of leased) {
      const holder = job.holder as string;
      const { count, bytes, alone } = holdings[holder] ?? NOTHING;
      if (count > 1) holdings[holder] = { count: count - 1, bytes: bytes - frameBytes(job), alone };
      else delete holdings[holder];
    }
    this.holdings.set(key, holdings);
  }
}
