// Applying a batch's new times and size to the groups that are gathering. The keys stay, so sending goes on meanwhile.
import type { Groups } from "../queue/groups";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord, Consumers } from "../storage/consumers";
import type { ConsumerCounter, Counters } from "../storage/counters";
import { State } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import type { Task } from "./scheduler";

const STEP = 200;

interface Dependencies {
  counters: Counters;
  consumers: Consumers;
  jobs: JobQueries;
  groups: Groups;
}

export class Regather implements Task {
  readonly name = "applying a change of a batch";
  /** The groups that begin at this seq or later still wait by the old settings. */
  private readonly cursors: ConsumerCounter<number | undefined>;

  constructor(private readonly deps: Dependencies) {
    this.cursors = deps.counters.claimPerConsumer<number | undefined>("regatherFrom", undefined);
  }

  start(consumer: ConsumerRecord): void {
    this.advance(consumer, 0);
  }

  dueAt(): number {
    return this.next() ? 0 : NEVER;
  }

  step(): void {
    const consumer = this.next() as ConsumerRecord;
    this.advance(consumer, this.cursors.get(consumer.key) as number);
  }

  private next(): ConsumerRecord | undefined {
    return this.deps.consumers.live().find(({ key }) => this.cursors.get(key) !== undefined);
  }

  private advance(consumer: ConsumerRecord, from: number): void {
    const { jobs, groups } = this.deps;
    const firsts = jobs.oldest(consumer.key, State.gathering, STEP + 1, from);
    for (const first of firsts.slice(0, STEP)) groups.gather(consumer, first);
    this.cursors.set(consumer.key, firsts[STEP]?.seq);
  }
}
