// Reading the jobs table. Its primary key is (consumer, state, seq), so each query names a consumer and its states.
import { direction, limitOf, list, literal, type Sql, sql } from "../../runtime/sql";
import { type Clock, NEVER } from "./clock";
import type { SeqRange } from "./ids";
import { ANY, type Job, type JobDetail, State, seqsOf, stateIn } from "./job";
import type { JobTable } from "./job-table";
import { ANSWER_BYTES } from "./schema";

const COLUMNS = sql`state, seq, weight AS storedBytes, savedBytes, orderKey, leases, firstLease, failures, drops, replay,
  again AS replayNext, holder, startedAt, members, leader, sentBytes, putOffTo, ${ANSWER_BYTES} AS answerBytes`;
const LEASED = stateIn([State.leased]);
const BLOCKED = stateIn([State.blocked]);
const UNSETTLED = sql`state < ${literal(State.delivered)}`;

/** The states of one delivery's jobs, by consumer key. */
export type JobStates = Map<number, State>;

export type JobProgress = Pick<Job, "seq" | "state" | "failures"> & { consumer: number };

/** The states that have an index by `dueAt`. */
const BY_DUE_AT = {
  [State.waiting]: sql`jobs INDEXED BY waitingJobs`,
  [State.gathering]: sql`jobs INDEXED BY gatheringJobs`,
  [State.snoozed]: sql`jobs INDEXED BY snoozedJobs`,
};
type Timed = keyof typeof BY_DUE_AT;

export class JobQueries {
  constructor(
    private readonly table: JobTable,
    private readonly clock: Clock,
  ) {}

  oldestReady(consumer: number, limit: number): Job[] {
    const query = sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${stateIn([State.ready])} ORDER BY seq ${limitOf(limit)}`;
    return this.table.oldestReady(consumer, limit, query);
  }

  /** False if `oldestReady` would surely find nothing. It reads no row. */
  mayHaveReady(consumer: number): boolean {
    return this.table.mayHaveReady(consumer);
  }

  find(consumer: number, seqs: number[], states: readonly State[]): Job[] {
    if (seqs.length === 0 || this.table.inUse(states).length === 0) return [];
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${this.among(states)} AND seq IN ${list(seqs)}`);
  }

  detail(consumer: number, seq: number): JobDetail | undefined {
    const [job] = this.table.all<JobDetail>(sql`
      SELECT ${COLUMNS}, dueAt, number, endedAt, outcome, statusCode, error, response
      FROM jobs WHERE consumer = ${consumer} AND ${this.among(ANY)} AND seq = ${seq}`);
    return job && { ...job, dueAt: job.dueAt && this.clock.fromStored(job.dueAt) };
  }

  /** The oldest jobs in one state, from the seq `from` up to but not including `end`. */
  oldest(consumer: number, state: State, limit: number, from: number = 0, end: number = NEVER): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${stateIn([state])} AND seq >= ${from} AND seq < ${end}
      ORDER BY seq ${limitOf(limit)}`);
  }

  /** The newest jobs in one state, below the seq `end`. */
  newest(consumer: number, state: State, limit: number, end: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${stateIn([state])} AND seq < ${end}
      ORDER BY seq DESC ${limitOf(limit)}`);
  }

  /** The oldest job in each of the states, from the seq `from` on. */
  firstOfEach(consumer: number, states: readonly State[], from: number = 0): Job[] {
    return this.table.inUse(states).flatMap((state) => this.oldest(consumer, state, 1, from));
  }

  /** Any of a consumer's jobs in these states, in no useful order. */
  some(consumer: number, states: readonly State[], limit: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${this.among(states)} ${limitOf(limit)}`);
  }

  hasAny(consumer: number): boolean {
    return this.some(consumer, ANY, 1).length > 0;
  }

  leasedTo(consumer: number, holder: string): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${LEASED} AND holder = ${holder}`);
  }

  overdueLeases(consumer: number, time: number, limit: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs WHERE consumer = ${consumer} AND ${LEASED} AND dueAt <= ${this.clock.toStored(time)}
      ${limitOf(limit)}`);
  }

  nextLeaseEnd(consumer: number): number {
    return this.timeOf(sql`SELECT min(dueAt) AS at FROM jobs WHERE consumer = ${consumer} AND ${LEASED}`);
  }

  /** The jobs in this state that are due by `time`, the longest due first. */
  due(consumer: number, state: Timed, time: number, limit: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM ${BY_DUE_AT[state]}
      WHERE consumer = ${consumer} AND ${stateIn([state])} AND dueAt <= ${this.clock.toStored(time)}
      ORDER BY dueAt ${limitOf(limit)}`);
  }

  nextDue(consumer: number, state: Timed): number {
    return this.timeOf(sql`
      SELECT min(dueAt) AS at FROM ${BY_DUE_AT[state]} WHERE consumer = ${consumer} AND ${stateIn([state])}`);
  }

  /** Of the open jobs with this order key: the one that is under way, or else the oldest blocked one. */
  headOf(consumer: number, orderKey: string): Job | undefined {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs INDEXED BY orderedJobs
      WHERE consumer = ${consumer} AND orderKey = ${orderKey} AND ${UNSETTLED} ORDER BY state, seq LIMIT 1`)[0];
  }

  /** The oldest blocked jobs with this order key. */
  blockedBehind(consumer: number, orderKey: string, limit: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs INDEXED BY orderedJobs
      WHERE consumer = ${consumer} AND orderKey = ${orderKey} AND ${UNSETTLED} AND ${BLOCKED} ORDER BY seq ${limitOf(limit)}`);
  }

  /** How many jobs are blocked behind `first`, up to `limit`, and their range of seqs. It reads only the index. */
  countBehind(consumer: number, first: Job, limit: number): { count: number; from: number | null; to: number | null } {
    return this.table.all(sql`
      SELECT count(*) AS count, min(seq) AS "from", max(seq) AS "to" FROM (
        SELECT seq FROM jobs INDEXED BY orderedJobs
        WHERE consumer = ${consumer} AND orderKey = ${first.orderKey} AND ${UNSETTLED} AND ${BLOCKED} AND seq != ${first.seq}
        ORDER BY seq ${limitOf(limit)}
      )`)[0] as never;
  }

  withOrderKey(consumer: number, limit: number): Job[] {
    return this.table.all(sql`
      SELECT ${COLUMNS} FROM jobs INDEXED BY orderedJobs
      WHERE consumer = ${consumer} AND orderKey IS NOT NULL AND ${UNSETTLED} ${limitOf(limit)}`);
  }

  seqsInState(consumer: number, state: State, { from, to }: SeqRange, newestFirst: boolean, limit: number): number[] {
    const query = sql`
      SELECT seq FROM jobs WHERE consumer = ${consumer} AND ${stateIn([state])} AND seq BETWEEN ${from} AND ${to}
      ORDER BY seq ${direction(newestFirst)} ${limitOf(limit)}`;
    return seqsOf(this.table.all(query));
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
    return this.table.all(sql`
      SELECT consumer, state, seq, failures FROM jobs
      WHERE consumer IN ${list(keysOf(consumers))} AND ${this.among(ANY)} AND seq IN ${list(seqs)}`);
  }

  /** Those of the deliveries that one of `consumers` has a job for, in one of `states` and with at least `failures`. */
  withJob(
    seqs: number[],
    consumers: readonly { key: number }[],
    states: readonly State[],
    failures: number = 0,
  ): Set<number> {
    if (consumers.length === 0 || seqs.length === 0) return new Set();
    // The consumers are asked in their order, and those after the first hit are not read.
    const query = sql`
      SELECT wanted.value AS seq FROM json_each(${JSON.stringify(seqs)}) AS wanted WHERE EXISTS (
        SELECT 1 FROM json_each(${JSON.stringify(keysOf(consumers))}) AS asked CROSS JOIN jobs
        WHERE consumer = asked.value AND ${this.among(states)} AND seq = wanted.value AND failures >= ${failures}
      )`;
    return new Set(seqsOf(this.table.all(query)));
  }

  /** The keys of those consumers whose job for this delivery may have an answer, in its latest attempt or an earlier one. */
  answeredBy(seq: number, consumers: readonly { key: number }[]): number[] {
    const rows = this.table.all<{ consumer: number }>(sql`
      SELECT consumer FROM jobs WHERE consumer IN ${list(keysOf(consumers))} AND ${this.among(ANY)} AND seq = ${seq}
        AND (leases > 1 OR ${ANSWER_BYTES} > 0)`);
    return rows.map(({ consumer }) => consumer);
  }

  /** When the delivery last failed for one of these consumers. */
  lastFailureAt(seq: number, consumers: number[]): number {
    const [row] = this.table.all<{ at: number | null }>(sql`
      SELECT max(endedAt) AS at FROM jobs
      WHERE consumer IN ${list(consumers)} AND ${stateIn([State.failed])} AND seq = ${seq}`);
    return row?.at ?? 0;
  }

  private among(states: readonly State[]): Sql {
    return stateIn(this.table.inUse(states));
  }

  private timeOf(query: Sql): number {
    return this.clock.fromStored(this.table.all<{ at: number | null }>(query)[0]?.at ?? NEVER);
  }
}

function keysOf(consumers: readonly { key: number }[]): number[] {
  return consumers.map(({ key }) => key);
}
