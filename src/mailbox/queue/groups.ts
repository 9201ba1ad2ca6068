// The groups of a consumer that has a `batch`. A group's key is its jobs' order key, so one group per key is under way.
//
// The first job with a key is `gathering` until its group is ready, and the others are blocked behind it. At its first
// attempt it becomes the group's leader, and those that go with it are `grouped`. From then on the leader stands for the
// group in leases, retries and receipts, and the members are settled when it is.

import { resolveBatch } from "../../protocol/batch";
import type { Attempts } from "../storage/attempts";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import { timeOf } from "../storage/ids";
import {
  ANY,
  type AttemptRow,
  type Job,
  type JobDetail,
  memberSeqsOf,
  State,
  seqsOf,
  waitingSince,
} from "../storage/job";
import type { JobEdits } from "../storage/job-edits";
import type { JobQueries } from "../storage/job-queries";
import type { JobWrites } from "../storage/job-writes";
import type { Backlog } from "./backlog";
import { nextCronTime } from "./cron";
import type { Outcomes } from "./outcomes";
import type { Timers } from "./timers";

/** An arrival this far in the future means that the clock has stepped back. Its group then goes early, and never late. */
const CLOCK_SLACK_MS = 1000;
/** A settled group's members get copies of its attempts, the latest first, up to this many rows. */
const ATTEMPT_ROWS = 2500;

const ERASED = "The answer was erased, because it may have quoted an event that was erased.";

/** Whether the consumer's groups wait for a quiet time, or for a time of their `cron`. */
export function gathers({ batch }: ConsumerRecord): boolean {
  return batch !== undefined && (batch.cron !== undefined || resolveBatch(batch).quietMs > 0);
}

interface Dependencies {
  clock: Clock;
  jobs: JobQueries;
  writes: JobWrites;
  jobEdits: JobEdits;
  attempts: Attempts;
  backlog: Backlog;
  outcomes: Outcomes;
  timers: Timers;
}

export class Groups {
  constructor(private readonly deps: Dependencies) {}

  /** The job `seq` has joined the queue. It may begin its key's group, or fill it. */
  noteJoined(consumer: ConsumerRecord, orderKey: string, seq: number): void {
    const first = this.deps.jobs.headOf(consumer.key, orderKey);
    if (first?.state !== State.gathering || (consumer.batch?.cron && seq > first.seq)) return;
    // A later member does not put the next look off. That would write a row for each, and an early look costs little.
    if (seq <= first.seq || this.readyAt(consumer, first) <= this.deps.clock.now) this.gather(consumer, first);
  }

  /** gathering or blocked → ready, if the group that this job begins is. If not → gathering, until another look. */
  gather(consumer: ConsumerRecord, first: Job): void {
    const { clock, writes, timers } = this.deps;
    const readyAt = this.readyAt(consumer, first);
    if (readyAt <= clock.now) writes.setReady(consumer.key, [first]);
    else {
      writes.setDue(consumer.key, [first], State.gathering, readyAt);
      timers.checkBy(consumer, readyAt);
    }
  }

  /** blocked → grouped, for the other jobs of a group whose first is ready. Returns that one, which now leads them. */
  form(consumer: ConsumerRecord, first: Job, group: Job[]): Job {
    const members = group.filter(({ seq }) => seq !== first.seq);
    this.deps.jobEdits.setGrouped(consumer.key, first, members);
    return { ...first, members: JSON.stringify(seqsOf(members)) };
  }

  /** A group's members count as retrying while their leader is. */
  markRetrying(consumer: ConsumerRecord, leader: Job, isRetrying: boolean): void {
    const members = this.membersOf(consumer, leader, [State.grouped]);
    this.deps.jobEdits.setRetrying(consumer.key, members, isRetrying);
  }

  /** grouped → the state of their settled leader, with its attempts. A late ack also brings here members that had failed. */
  settle(consumer: ConsumerRecord, { seq }: Job): Job[] {
    const { jobs, jobEdits, backlog, outcomes } = this.deps;
    const leader = jobs.detail(consumer.key, seq) as JobDetail;
    const grouped = this.membersOf(consumer, leader, [State.grouped]);
    const failed = leader.state === State.delivered ? this.membersOf(consumer, leader, [State.failed]) : [];
    const members = [...grouped, ...failed];
    if (members.length === 0) return members;

    this.copyAttempts(consumer, leader, grouped);
    jobEdits.setSettledWith(consumer.key, failed, leader, 0);
    backlog.move(consumer, members, leader.state);
    if (leader.state === State.delivered) outcomes.delivered(members);
    else outcomes.failed(consumer, members, "batch");
    return members.map((member) => ({ ...member, state: leader.state, answerBytes: leader.answerBytes }));
  }

  /** Gives the open members of a group copies of its attempts, before the leader that holds those is removed. */
  handDownAttempts(consumer: ConsumerRecord, { seq }: Job): void {
    const leader = this.deps.jobs.detail(consumer.key, seq) as JobDetail;
    const outcome = leader.outcome === "running" ? "dropped" : leader.outcome;
    const members = this.membersOf(consumer, leader, [State.grouped]);
    if (leader.leases < leader.firstLease) return;
    this.copyAttempts(consumer, { ...leader, outcome, state: State.grouped }, members);
    this.deps.jobEdits.setFirstLeaseNext(consumer.key, members);
  }

  /** Keeps the attempts of these jobs, and says in the place of each answer that it was erased. */
  eraseAnswers(consumer: ConsumerRecord, group: Job[]): void {
    const { jobs, jobEdits, attempts } = this.deps;
    for (const job of group) {
      const earlier = attempts.of(consumer.key, job);
      attempts.deleteOf(consumer.key, [job]);
      attempts.restore(consumer.key, job.seq, earlier.map(withErasedAnswer));
      if (job.answerBytes === 0) continue;
      jobEdits.setAnswer(consumer.key, [job], withErasedAnswer(jobs.detail(consumer.key, job.seq) as JobDetail));
    }
  }

  /** The jobs that may join `first` in a group, oldest first. */
  candidates(consumer: ConsumerRecord, first: Job): Job[] {
    if (first.orderKey === null) return [];
    const behind = this.deps.jobs.blockedBehind(
      consumer.key,
      first.orderKey,
      resolveBatch(consumer.batch).maxEvents - 1,
    );
    // A change of key can put the leader of an earlier group in line. That group stays as it is.
    const otherLeader = behind.findIndex(({ members }) => members !== null);
    return otherLeader < 0 ? behind : behind.slice(0, otherLeader);
  }

  /** A leader's members that are in one of `states`, and have not left the group through a replay. */
  membersOf({ key }: ConsumerRecord, leader: Job, states: readonly State[] = ANY): Job[] {
    return this.deps.jobs.find(key, memberSeqsOf(leader), states).filter((job) => job.leader === leader.seq);
  }

  leaderOf({ key }: ConsumerRecord, member: Job): JobDetail {
    return this.deps.jobs.detail(key, member.leader as number) as JobDetail;
  }

  /** A group's attempts, oldest first, and numbered as leases from 1. */
  attemptsOf({ key }: ConsumerRecord, leader: JobDetail): AttemptRow[] {
    return [...this.deps.attempts.of(key, leader), leader]
      .filter(({ leases }) => leases >= leader.firstLease)
      .map((attempt, index) => ({ ...attempt, leases: index + 1 }));
  }

  /** The members also take the leader's state. */
  private copyAttempts(consumer: ConsumerRecord, leader: JobDetail, members: Job[]): void {
    const { jobEdits, attempts } = this.deps;
    const shared = this.attemptsOf(consumer, leader);
    const earlier = shared.slice(-Math.ceil(ATTEMPT_ROWS / (members.length + 1)), -1);
    attempts.archive(consumer.key, members);
    for (const member of members) attempts.restore(consumer.key, member.seq, numberedFor(member, earlier));
    jobEdits.setSettledWith(consumer.key, members, leader, shared.length);
  }

  /** When the group that gathers behind `first` is ready, unless another event joins it. */
  private readyAt(consumer: ConsumerRecord, first: Job): number {
    const { clock, jobs } = this.deps;
    if (consumer.batch?.cron) return first.members === null ? nextCronTime(consumer.batch, waitingSince(first)) : 0;
    const { maxEvents, quietMs, maxWaitMs } = resolveBatch(consumer.batch);
    const { count, from, to } = jobs.countBehind(consumer.key, first, maxEvents - 1);
    const oldest = timeOf(Math.min(first.seq, from ?? first.seq));
    const newest = timeOf(Math.max(first.seq, to ?? first.seq));
    if (first.members !== null || count + 1 >= maxEvents || newest > clock.now + CLOCK_SLACK_MS) return 0;
    return Math.min(newest + quietMs, oldest + maxWaitMs);
  }
}

/** Numbers a group's attempts so that they follow those that the member had by itself. */
export function numberedFor(member: Job, attempts: AttemptRow[]): AttemptRow[] {
  return attempts.map((attempt) => ({ ...attempt, leases: member.leases + attempt.leases }));
}

function withErasedAnswer(attempt: AttemptRow): AttemptRow {
  const { error, response, statusCode } = attempt;
  return {
    ...attempt,
    error: error && (error === `HTTP ${statusCode}` ? error : ERASED),
    response: response && ERASED,
  };
}
