// What each holder of leases has unacked. A holder is a socket, a consumer's pullers together, or the HTTP dispatcher.
import { LIMITS } from "../../protocol/limits";
import type { ConsumerRecord } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { expandedBytesOf, type Job, memberSeqsOf, State } from "../storage/job";
import { isPoisonCandidate } from "./retry";

export interface Holding {
  count: number;
  /** About how many bytes were sent in frames. */
  bytes: number;
  /** The holder has a poison candidate, and so gets no other event. */
  alone?: boolean;
  /** How many more jobs are in the groups that it holds. */
  members?: number;
}

const NOTHING: Readonly<Holding> = { count: 0, bytes: 0 };

/** A body that is too large for a frame is fetched separately, so only its headers count against a socket. */
export function frameBytes(job: Job): number {
  if (job.sentBytes !== null) return job.sentBytes;
  const bytes = expandedBytesOf(job);
  return bytes > LIMITS.frameBytes + LIMITS.headerBytes ? LIMITS.headerBytes : bytes;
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

  /** How many jobs are in an attempt, by themselves or in a group. */
  leasedCount({ key }: ConsumerRecord): number {
    return Object.values(this.holdings.get(key)).reduce((sum, { count, members = 0 }) => sum + count + members, 0);
  }

  holding({ key }: ConsumerRecord, holder: string): Readonly<Holding> {
    return this.holdings.get(key)[holder] ?? NOTHING;
  }

  add(consumer: ConsumerRecord, holder: string, jobs: Job[]): void {
    const holding = { ...this.holding(consumer, holder) };
    holding.count += jobs.length;
    for (const job of jobs) {
      holding.bytes += frameBytes(job);
      if (job.members !== null) holding.members = (holding.members ?? 0) + memberSeqsOf(job).length;
    }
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
      const { count, bytes, alone, members } = holdings[holder] ?? NOTHING;
      const left = {
        count: count - 1,
        bytes: bytes - frameBytes(job),
        members: members && members - memberSeqsOf(job).length,
      };
      if (count > 1) holdings[holder] = { ...left, alone };
      else delete holdings[holder];
    }
    this.holdings.set(key, holdings);
  }
}
