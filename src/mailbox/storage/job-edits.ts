// The statements that change a job outside its attempts: for groups, order, snoozes, replay, import and erasure.
import { sql } from "../../runtime/sql";
import {
  type AttemptResult,
  type AttemptRow,
  answerBytesOf,
  isOpen,
  type Job,
  type JobDetail,
  State,
  seqsOf,
} from "./job";
import { endedWith, type JobWrites } from "./job-writes";

export class JobEdits {
  constructor(private readonly writes: JobWrites) {}

  /** Gives a newly imported job the progress and the latest attempt that it had. */
  restore(consumer: number, job: Pick<Job, "state" | "seq" | "firstLease" | "failures">, latest: AttemptRow): void {
    const change = { failures: job.failures, answerBytes: answerBytesOf(latest) };
    const columns = sql`
      firstLease = ${job.firstLease}, failures = ${job.failures}, leases = ${latest.leases}, number = ${latest.number},
      startedAt = ${latest.startedAt}, ${endedWith(latest, latest.endedAt)}`;
    this.writes.update(consumer, [{ ...job, answerBytes: 0, failures: 0, members: null }], change, columns);
  }

  /** A member has no order key of its own, so that only its leader stands in the queue. */
  setGrouped(consumer: number, leader: Job, members: Job[]): void {
    const { seq, failures } = leader;
    const columns = sql`leader = ${seq}, failures = ${failures}, orderKey = NULL`;
    this.writes.update(consumer, members, { state: State.grouped, failures }, columns);
    this.setMembers(consumer, leader, JSON.stringify(seqsOf(members)));
  }

  setMembers(consumer: number, leader: Job, members: string | null): void {
    this.writes.update(consumer, [leader], { members }, sql`members = ${members}`);
  }

  setUngrouped(consumer: number, members: Job[], state: State, orderKey: string | null): void {
    this.writes.update(
      consumer,
      members,
      { state, failures: 0 },
      sql`leader = NULL, failures = 0, orderKey = ${orderKey}`,
    );
  }

  /** Only whether members have failures matters: their leader keeps the count. */
  setRetrying(consumer: number, members: Job[], isRetrying: boolean): void {
    const failures = Number(isRetrying);
    this.writes.update(consumer, members, { failures }, sql`failures = ${failures}`);
  }

  /** Settles a group's members, with the last of the `count` attempts that their leader had. */
  setSettledWith(consumer: number, members: Job[], leader: JobDetail, count: number): void {
    const columns = sql`
      leases = leases + ${count}, number = ${leader.number}, startedAt = ${leader.startedAt},
      ${endedWith(leader, leader.endedAt)}`;
    this.writes.update(consumer, members, { state: leader.state, answerBytes: answerBytesOf(leader) }, columns);
  }

  /** The jobs' attempts so far are history, and not those of a group that one of them may come to lead. */
  setFirstLeaseNext(consumer: number, jobs: Job[]): void {
    this.writes.update(consumer, jobs, {}, sql`firstLease = leases + 1`);
  }

  /** Says how the jobs' attempts ended, and leaves their state to the caller. */
  setEnded(consumer: number, jobs: Job[], result: Pick<AttemptResult, "outcome">, at: number): void {
    this.writes.update(consumer, jobs, {}, endedWith(result, at));
  }

  /** `dueAt` is `until` as a stored time. */
  setSnoozed(consumer: number, jobs: Job[], until: number, dueAt: number): void {
    this.writes.update(
      consumer,
      jobs,
      { state: State.snoozed },
      sql`orderKey = NULL, putOffTo = ${until}, dueAt = ${dueAt}`,
    );
  }

  setReplayNext(consumer: number, job: Job): void {
    this.writes.update(consumer, [job], {}, sql`again = 1`);
  }

  /** A group stays together for as long as it is open. */
  setReplayed(consumer: number, job: Job, state: State, orderKey: string | null): void {
    const stays = Number(isOpen(job.state));
    const columns = sql`
      replay = 1, again = 0, firstLease = leases + 1, failures = 0, drops = 0, orderKey = ${orderKey},
      members = iif(${stays}, members, NULL), leader = iif(${stays}, leader, NULL)`;
    this.writes.update(consumer, [job], { state, failures: 0 }, columns);
  }

  setOrderKey(consumer: number, job: Job, state: State, orderKey: string | null): void {
    this.writes.update(consumer, [job], { state }, sql`orderKey = ${orderKey}`);
  }

  /** Replaces the error and the response of the jobs' latest attempts. */
  setAnswer(consumer: number, jobs: Job[], answer: Pick<AttemptResult, "error" | "response">): void {
    const columns = sql`error = ${answer.error ?? null}, response = ${answer.response ?? null}`;
    this.writes.update(consumer, jobs, { answerBytes: answerBytesOf(answer) }, columns);
  }
}
