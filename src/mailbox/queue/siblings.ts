// A job's siblings are the other consumers' jobs for its delivery. A delivery's status changes only with the last of them.
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { OPEN, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";

type Kind = "requiredOpen" | "requiredFailed" | "anyOpen";

interface Dependencies {
  counters: Counters;
  consumers: Consumers;
  jobs: JobQueries;
}

export class Siblings {
  /** Set while maintenance/recount.ts applies a change of `bestEffort` to a consumer's jobs. */
  readonly recountCursors: ConsumerCounter<number | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.recountCursors = deps.counters.claimPerConsumer<number | undefined>("requiredFrom", undefined);
  }

  /** The consumer's jobs from this seq on are required: all of them, none, or some while `bestEffort` is changing. */
  requiredFrom({ key, bestEffort }: ConsumerRecord): number {
    return this.recountCursors.get(key) ?? (bestEffort ? NEVER : 0);
  }

  /**
   * The jobs that have no sibling of this kind. `countOf` gives how many such jobs a consumer has. One sibling settles the
   * question, so the consumers with the most are asked first, and the cost per job does not grow with their number.
   */
  without<J extends { seq: number }>(
    kind: Kind,
    consumer: ConsumerRecord,
    all: J[],
    countOf: (other: ConsumerRecord) => number,
  ): J[] {
    const { consumers, jobs } = this.deps;
    if (all.length === 0 || consumers.all().length === 1) return all;
    const others = consumers.all().filter((other) => other.key !== consumer.key && countOf(other) > 0);
    others.sort((a, b) => countOf(b) - countOf(a));
    let rest = all;
    for (const [from, asked] of Map.groupBy(others, (other) => (kind === "anyOpen" ? 0 : this.requiredFrom(other)))) {
      const seqs = seqsOf(rest).filter((seq) => seq >= from);
      const found = jobs.withJob(seqs, asked, kind === "requiredFailed" ? [State.failed] : OPEN);
      rest = rest.filter(({ seq }) => !found.has(seq));
    }
    return rest;
  }
}
