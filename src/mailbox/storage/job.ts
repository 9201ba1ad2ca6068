// A job is one delivery for one consumer. queue/queue.ts has its state machine.

import { Buffer } from "node:buffer";
import type { Attempt } from "../../protocol/schemas/deliveries";
import type { Reply } from "../../protocol/schemas/replies";
import { Sql } from "../../runtime/sql";
import { timeOf } from "./ids";

/** These numbers are stored, and the schema's partial indexes name them. */
export const State = {
  snoozed: -3,
  grouped: -2,
  gathering: -1,
  ready: 0,
  leased: 1,
  waiting: 2,
  blocked: 3,
  delivered: 4,
  failed: 5,
} as const;
export type State = (typeof State)[keyof typeof State];

/** A job is open until it is settled, as delivered or as failed. */
export const OPEN: readonly State[] = [
  State.ready,
  State.leased,
  State.waiting,
  State.blocked,
  State.gathering,
  State.grouped,
  State.snoozed,
];
/** The open jobs that no attempt is under way for. One that is `grouped` goes with its leader. */
export const QUEUED: readonly State[] = [State.blocked, State.gathering, State.waiting, State.ready, State.snoozed];
export const SETTLED: readonly State[] = [State.delivered, State.failed];
export const ANY: readonly State[] = [...OPEN, ...SETTLED];

/** About what the row of a job or of an attempt takes, less its answer. */
export const ROW_BYTES = 100;

/** The states are spelt out. Bound, they would make SQLite plan the statement at each run, because indexes name states. */
export function stateIn(states: readonly State[]): Sql {
  return new Sql(states.length === 1 ? `state = ${states[0]}` : `state IN (${states})`);
}

export function isOpen(state: State | undefined): boolean {
  return state !== undefined && state < State.delivered;
}

/** Whether the job has failed an attempt, and will get another when its policy says. */
export function isRetrying({ state, failures }: Pick<Job, "state" | "failures">): boolean {
  return isOpen(state) && state !== State.snoozed && failures > 0;
}

export interface Job {
  state: State;
  /** The delivery's sequence number. */
  seq: number;
  /** The stored bytes of the delivery. */
  storedBytes: number;
  /** By how much its body is smaller at rest. */
  savedBytes: number;
  orderKey: string | null;
  /** How often the job has been leased, ever. */
  leases: number;
  /** The first lease since the job's last replay. Receipts of earlier leases are ignored. */
  firstLease: number;
  failures: number;
  /** How often the holder of its lease went away or silent. */
  drops: number;
  /** 1 if the job is a replay. */
  replay: number;
  /** 1 if a replay was asked for during the current lease. The replay starts when the lease ends. */
  replayNext: number;
  /** Who has the lease: a socket, the pullers or the HTTP dispatcher. */
  holder: string | null;
  startedAt: number | null;
  /** The size of the latest attempt's answer: its error and its response. */
  answerBytes: number;
  /** Set once the job leads a group: the seqs of the group's other jobs, as JSON. */
  members: string | null;
  /** The seq of the job that leads its group, if that is another. */
  leader: number | null;
  /** What the latest attempt sent, if a transform or a batch made it. */
  sentBytes: number | null;
  /** Set once the job has been snoozed or scheduled: the time that it was last put off to. */
  putOffTo: number | null;
}

/** What a job has of its delivery. */
export type OfDelivery = Pick<Job, "seq" | "storedBytes" | "savedBytes">;

export type NewJob = OfDelivery & Pick<Job, "orderKey" | "replay">;

/** A job as its delivery's arrival makes it. */
export const UNTRIED: Omit<Job, keyof OfDelivery> = {
  ...{ state: State.ready, orderKey: null, leases: 0, firstLease: 1, failures: 0, drops: 0, replay: 0, replayNext: 0 },
  ...{ holder: null, startedAt: null, answerBytes: 0, members: null, leader: null, sentBytes: null, putOffTo: null },
};

export interface AttemptRow {
  /** Which of the job's leases this was, from 1. */
  leases: number;
  number: number;
  startedAt: number;
  endedAt: number | null;
  outcome: Attempt["outcome"];
  statusCode: number | null;
  error: string | null;
  response: string | null;
}

/** How an attempt ended. */
export type AttemptResult = Pick<AttemptRow, "outcome"> &
  Partial<Pick<AttemptRow, "statusCode" | "error" | "response">> & { reply?: Reply };

/** A job with its latest attempt, and the end of its lease or the time of its retry. */
export type JobDetail = Job & AttemptRow & { dueAt: number | null };

/** About what a delivery takes in memory and in a frame, where it is not compressed. */
export function expandedBytesOf({ storedBytes, savedBytes }: Omit<OfDelivery, "seq">): number {
  return storedBytes + savedBytes;
}

export function seqsOf(items: readonly { seq: number }[]): number[] {
  return items.map(({ seq }) => seq);
}

export function answerBytesOf({ error, response }: Pick<AttemptResult, "error" | "response">): number {
  return Buffer.byteLength(error ?? "") + Buffer.byteLength(response ?? "");
}

/** When the job began to wait for its consumer: at its arrival, or at the end of its snooze. */
export function waitingSince({ seq, putOffTo }: Pick<Job, "seq" | "putOffTo">): number {
  return putOffTo ?? timeOf(seq);
}

export function memberSeqsOf({ members }: Pick<Job, "members">): number[] {
  return members === null ? [] : (JSON.parse(members) as number[]);
}
