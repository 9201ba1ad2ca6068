// Reading the jobs table. Its primary key is (consumer, state, seq), so each query names a consumer and its states.

import { type Clock, NEVER } from "./clock";
import type { Counter, Counters } from "./counters";
import { LIMIT, LIST, type SqlValue } from "./database";
import type { SeqRange } from "./ids";
import { ANY, type Job, type JobDetail, OPEN, State, seqsOf } from "./job";
import type { JobTable } from "./job-table";
import { ANSWER_BYTES } from "./schema";

const COLUMNS = `state, seq, weight AS storedBytes, orderKey, leases, firstLease, failures, drops, replay,
  again AS replayNext, holder, startedAt, members, leader, sentBytes, ${ANSWER_BYTES} AS answerBytes`;
const OLDEST_READY = `SELECT ${COLUMNS} FROM jobs WHERE consumer = ? AND state = ${State.ready} ORDER BY seq ${LIMIT}`;
const WAITING = `jobs INDEXED BY waitingJobs WHERE consumer = ? AND state = ${State.waiting}`;
const GATHERING = `jobs INDEXED BY gatheringJobs WHERE consumer = ? AND state = ${State.gathering}`;
const ORDERED = `jobs INDEXED BY orderedJobs WHERE consumer = ? AND state < ${State.delivered}`;

/** The states of one delivery's jobs, by consumer key. */
export type JobStates = Map<number, State>;

export type JobProgress = Pick<Job, "seq" | "state" | "failures"> & { consumer: number };

export class JobQueries {
  /** Whether any job has ever been in a batch's states. Until one has, no query spends a lookup on those. */
  private readonly hasGroups: Counter<boolean>;

  constructor(
    private readonly table: JobTable,
    counters: Counters,
    private readonly clock: Clock,
  ) {
    this.hasGroups = counters.claim("hasGroups", false);
  }

  oldestReady(consumer: number, limit: number): Job[] {
    return this.table.oldestReady(consumer, limit, OLDEST_READY);
  }

  /** False if `oldestReady` would surely find nothing. It reads no row. */
  mayHaveReady(consumer: number): boolean {
    return this.table.mayHaveReady(consumer);
  }

  /** A job of this consumer has come into this state. */
  noteState(consumer: number, state: State): void {
    if (state === State.ready) this.table.noteReady(consumer);
    else if (state < State.ready) this.hasGroups.set(true);
  }

  find(consumer: number, seqs: number[], states: readonly State[]): Job[] {
    if (seqs.length === 0) return [];
    return this.select(consumer, `state IN (${this.inUse(states)}) AND seq IN ${LIST}`, JSON.stringify(seqs));
  }

  detail(consumer: number, seq: number): JobDetail | undefined {
    const job = this.table.one<JobDetail>(
      `SELECT ${COLUMNS}, dueAt, number, endedAt, outcome, statusCode, error, response
       FROM jobs WHERE consumer = ? AND state IN (${this.inUse(ANY)}) AND seq = ?`,
      consumer,
      seq,
    );
    return job && { ...job, dueAt: job.dueAt && this.clock.fromStored(job.dueAt) };
  }

  /** The oldest jobs in one state, from the seq `from` up to but not including `end`. */
  oldest(consumer: number, state: State, limit: number, from: number = 0, end: number = NEVER): Job[] {
    return this.select(consumer, `state = ${state} AND seq >= ? AND seq < ? ORDER BY seq ${LIMIT}`, from, end, limit);
  }

  /** The newest jobs in one state, below the seq `end`. */
  newest(consumer: number, state: State, limit: number, end: number): Job[] {
    return this.select(consumer, "state = ? AND seq < ? ORDER BY seq DESC LIMIT ?", state, end, limit);
  }

  oldestOpenSeq(consumer: number, from: number): number | undefined {
    const firsts = this.inUse(OPEN).flatMap((state) => this.oldest(consumer, state, 1, from));
    return firsts.length > 0 ? Math.min(...seqsOf(firsts)) : undefined;
  }

  /** Any of a consumer's jobs in these states, in no useful order. */
  some(consumer: number, states: readonly State[], limit: number): Job[] {
    return this.select(consumer, `state IN (${this.inUse(states)}) LIMIT ?`, limit);
  }

  hasAny(consumer: number): boolean {
    return this.some(consumer, ANY, 1).length > 0;
  }

  leasedTo(consumer: number, holder: string): Job[] {
    return this.select(consumer, `state = ${State.leased} AND holder = ?`, holder);
  }

  overdueLeases(consumer: number, time: number, limit: number): Job[] {
    return this.select(consumer, `state = ${State.leased} AND dueAt <= ? ${LIMIT}`, this.clock.toStored(time), limit);
  }

  /** Waiting jobs whose retry is due by `time`, the longest due first. */
  dueRetries(consumer: number, time: number, limit: number): Job[] {
    return this.table.all(
      `SELECT ${COLUMNS} FROM ${WAITING} AND dueAt <= ? ORDER BY dueAt ${LIMIT}`,
      consumer,
      this.clock.toStored(time),
      limit,
    );
  }

  nextLeaseEnd(consumer: number): number {
    return this.earliestDue(`jobs WHERE consumer = ? AND state = ${State.leased}`, consumer);
  }

  nextRetry(consumer: number): number {
    return this.earliestDue(WAITING, consumer);
  }

  /** Of the open jobs with this order key: the one that is under way, or else the oldest blocked one. */
  headOf(consumer: number, orderKey: string): Job | undefined {
    return this.table.one(
      `SELECT ${COLUMNS} FROM ${ORDERED} AND orderKey = ? ORDER BY state, seq LIMIT 1`,
      consumer,
      orderKey,
    );
  }

  /** The oldest blocked jobs with this order key. */
  blockedBehind(consumer: number, orderKey: string, limit: number): Job[] {
    const select = `SELECT ${COLUMNS} FROM ${ORDERED} AND orderKey = ? AND state = ${State.blocked} ORDER BY seq LIMIT ?`;
    return this.table.all(select, consumer, orderKey, limit);
  }

  /** How many jobs are blocked behind `first`, up to `limit`, and their range of seqs. It reads only the index. */
  countBehind(consumer: number, first: Job, limit: number): { count: number; from: number | null; to: number | null } {
    const select = `SELECT count(*) AS count, min(seq) AS "from", max(seq) AS "to"
      FROM (SELECT seq FROM ${ORDERED} AND orderKey = ? AND state = ${State.blocked} AND seq != ? ORDER BY seq LIMIT ?)`;
    return this.table.one(select, consumer, first.orderKey, first.seq, limit) as {
      count: number;
      from: number;
      to: number;
    };
  }

  /** The first jobs of the groups that may be ready by `time`. */
  dueGroups(consumer: number, time: number, limit: number): Job[] {
    const select = `SELECT ${COLUMNS} FROM ${GATHERING} AND dueAt <= ? ORDER BY dueAt LIMIT ?`;
    return this.table.all(select, consumer, this.clock.toStored(time), limit);
  }

  nextGroup(consumer: number): number {
    return this.earliestDue(GATHERING, consumer);
  }

  withOrderKey(consumer: number, limit: number): Job[] {
    return this.table.all(`SELECT ${COLUMNS} FROM ${ORDERED} AND orderKey IS NOT NULL LIMIT ?`, consumer, limit);
  }

  seqsInState(consumer: number, state: State, { from, to }: SeqRange, newestFirst: boolean, limit: number): number[] {
    const select = `SELECT seq FROM jobs WHERE consumer = ? AND state = ? AND seq BETWEEN ? AND ?
      ORDER BY seq ${newestFirst ? "DESC" : ""} LIMIT ?`;
    return seqsOf(this.table.all(select, consumer, state, from, to, limit));
  }

  /** The states of these consumers' jobs for each delivery, by seq. It costs deliveries × consumers. */
  statesOf(seqs: number[], consumers: readonly { key: number }[]): Map<number, JobStates> {
    const states = new Map<number, JobStates>(seqs.map((seq) => [seq, new Map()]));
    for (const { consumer, state, seq } of this.progressOf(seqs, consumers)) states.get(seq)?.set(consumer, state);
    return states;
  }

  /** How far these consumers have got with each delivery. It costs deliveries × consumers. */
  progressOf(seqs: number[], consumers: readonly { key: number }[]): JobProgress[] {
    if (consumers.length === 0 || seqs.length === 0) return [];
    return this.table.all(
      `SELECT consumer, state, seq, failures FROM jobs WHERE consumer IN ${LIST} AND state IN (${this.inUse(ANY)}) AND seq IN ${LIST}`,
      JSON.stringify(consumers.map(({ key }) => key)),
      JSON.stringify(seqs),
    );
  }

  /**
   * For each delivery, the first of `consumers` that has a job for it in one of `states`, with at least `failures`.
   * The others are not read.
   */
  firstConsumerWith(
    seqs: number[],
    consumers: readonly { key: number }[],
    states: readonly State[],
    failures: number = 0,
  ): Map<number, number> {
    if (consumers.length === 0 || seqs.length === 0) return new Map();
    const rows = this.table.all<{ seq: number; consumer: number | null }>(
      `SELECT wanted.value AS seq, (
         SELECT asked.value FROM json_each(?) AS asked WHERE EXISTS (
           SELECT 1 FROM jobs WHERE consumer = asked.value AND state IN (${this.inUse(states)}) AND seq = wanted.value
             AND failures >= ${failures}
         ) LIMIT 1
       ) AS consumer FROM json_each(?) AS wanted`,
      JSON.stringify(consumers.map(({ key }) => key)),
      JSON.stringify(seqs),
    );
    return new Map(rows.flatMap(({ seq, consumer }) => (consumer === null ? [] : [[seq, consumer] as const])));
  }

  /** The keys of those consumers whose job for this delivery may have an answer, in its latest attempt or an earlier one. */
  answeredBy(seq: number, consumers: readonly { key: number }[]): number[] {
    const rows = this.table.all<{ consumer: number }>(
      `SELECT consumer FROM jobs WHERE consumer IN ${LIST} AND state IN (${this.inUse(ANY)}) AND seq = ?
         AND (leases > 1 OR ${ANSWER_BYTES} > 0)`,
      JSON.stringify(consumers.map(({ key }) => key)),
      seq,
    );
    return rows.map(({ consumer }) => consumer);
  }

  /** When the delivery last failed for one of these consumers. */
  lastFailureAt(seq: number, consumers: number[]): number {
    const select = `SELECT max(endedAt) AS at FROM jobs WHERE consumer IN ${LIST} AND state = ${State.failed} AND seq = ?`;
    return this.table.one<{ at: number | null }>(select, JSON.stringify(consumers), seq)?.at ?? 0;
  }

  private inUse(states: readonly State[]): readonly State[] {
    return this.hasGroups.get() ? states : states.filter((state) => state >= State.ready);
  }

  private earliestDue(jobs: string, consumer: number): number {
    const row = this.table.one<{ at: number | null }>(`SELECT min(dueAt) AS at FROM ${jobs}`, consumer);
    return this.clock.fromStored(row?.at ?? NEVER);
  }

  private select(consumer: number, where: string, ...values: SqlValue[]): Job[] {
    return this.table.all(`SELECT ${COLUMNS} FROM jobs WHERE consumer = ? AND ${where}`, consumer, ...values);
  }
}
