// The one state machine behind sockets, pulls and endpoints. A job is one delivery for one consumer.
//
//   blocked ──▶ ready ──▶ leased ──▶ delivered        blocked: an earlier job with its order key is open
//                 ▲         │ └────▶ failed           waiting: until its next attempt is due
//                 └ waiting ┘                         a replay starts a job again from any state
import type { Policy } from "../protocol/policy";
import { resolvePolicy } from "../protocol/policy";
import { log } from "../runtime/log";
import { backlogLimitMs, tellOwner } from "./notices";
import { type Failure, isSuspect, type NextStep, nextStep } from "./retry";
import { count, countLatency } from "./storage/activity";
import { readSummaries } from "./storage/deliveries";
import { formatReceipt, timeOf } from "./storage/ids";
import {
  ATTEMPT_COLUMNS,
  type AttemptRow,
  frameBytes,
  insertJob,
  isOpen,
  type Job,
  move,
  State,
  selectJobs,
} from "./storage/queue";
import type { ConsumerRecord } from "./storage/records";
import type { SqlValue, Store } from "./storage/store";
import { NEVER } from "./storage/tally";

const ATTEMPTS_KEPT: number = 100;
const ENDED: string = "holder = NULL, endedAt = ?, outcome = ?, statusCode = ?, error = ?, response = ?";

export type Ending = Pick<AttemptRow, "outcome"> & Partial<Pick<AttemptRow, "statusCode" | "error" | "response">>;

export function policyOf(consumer: ConsumerRecord): Policy {
  return resolvePolicy(consumer.policy ?? "standard", consumer.endpoint ? "http" : "socket");
}

export function enqueue(
  store: Store,
  consumer: ConsumerRecord,
  job: Pick<Job, "seq" | "weight" | "orderKey" | "replay">,
  siblings: State[],
): State {
  const orderKey = keyForNow(store, consumer, job.seq, job.orderKey);
  const state = startingState(store, consumer, orderKey);
  insertJob(store, consumer, { ...job, orderKey, state }, siblings);
  const limitMs = Math.min((consumer.maxAgeSeconds ?? NEVER) * 1000, backlogLimitMs(store, consumer));
  lookAgainBy(store, consumer, timeOf(job.seq) + limitMs);
  return state;
}

/** The oldest jobs that are ready. */
export function readyJobs(store: Store, consumer: ConsumerRecord, limit: number): Job[] {
  const { pending, reorderFrom } = store.progress(consumer);
  if (!consumer.enabled || pending === 0 || reorderFrom !== undefined) return [];
  return selectJobs(store, consumer, `state = ${State.ready} ORDER BY seq LIMIT ?`, limit);
}

/** Starts an attempt at each job, and gives the jobs as they now are. */
export function lease(store: Store, consumer: ConsumerRecord, jobs: Job[], holder: string, forMs: number): Job[] {
  if (jobs.length === 0) return [];
  const { now } = store;
  for (const job of jobs) if (job.leases > 0) fileAttempt(store, consumer, job);
  const started = `leases = leases + 1, number = failures + 1, holder = ?, startedAt = ?, dueAt = ?,
    outcome = 'running', endedAt = NULL, statusCode = NULL, error = NULL, response = NULL`;
  move(store, consumer, jobs, State.leased, started, holder, now, now + forMs);

  const { holders } = store.progress(consumer);
  const holding = holders[holder] ?? { count: 0, bytes: 0 };
  holders[holder] = holding;
  holding.count += jobs.length;
  for (const job of jobs) holding.bytes += frameBytes(job);
  if (jobs.some(isSuspect)) holding.alone = true;
  lookAgainBy(store, consumer, now + forMs);
  return jobs.map((job) => ({ ...job, state: State.leased, leases: job.leases + 1, holder, startedAt: now }));
}

export function succeed(store: Store, consumer: ConsumerRecord, jobs: Job[], ending: Ending): void {
  if (jobs.length === 0) return;
  move(store, consumer, jobs, State.delivered, ENDED, ...endedWith(store, consumer, jobs, ending));
  count(store, "delivered", jobs.length);
  for (const job of jobs) {
    if (!job.replay) countLatency(store, store.now - timeOf(job.seq));
    afterSettling(store, consumer, job, State.delivered);
  }
}

/** Ends a job's attempt without success. The policy says what comes next. */
export function fail(store: Store, consumer: ConsumerRecord, job: Job, failure: Failure): NextStep {
  const tooOld = !job.replay && job.seq < store.progress(consumer).agedTo && consumer.maxAgeSeconds !== undefined;
  const next = nextStep(policyOf(consumer), job, tooOld ? { ...failure, final: true } : failure, Math.random());
  const dueAt = store.now + (next.delayMs ?? 0);
  const to = next.delayMs === null ? State.failed : next.delayMs === 0 ? State.ready : State.waiting;
  const ended = endedWith(store, consumer, [job], failure);
  move(
    store,
    consumer,
    [job],
    to,
    `${ENDED}, failures = ?, drops = ?, dueAt = ?`,
    ...ended,
    next.failures,
    next.drops,
    dueAt,
  );

  if (to === State.failed) giveUp(store, consumer, job);
  else if (job.again) restart(store, consumer, { ...job, state: to }, job.orderKey);
  else if (to === State.waiting) lookAgainBy(store, consumer, dueAt);
  return next;
}

/** Fails a job that waited past `maxAgeSeconds`. That is logged as an attempt, so that the owner sees why. */
export function expire(store: Store, consumer: ConsumerRecord, job: Job): void {
  if (job.leases > 0) fileAttempt(store, consumer, job);
  const error = `Waited longer than maxAgeSeconds (${consumer.maxAgeSeconds})`;
  const ended = endedWith(store, consumer, [], { outcome: "expired", error });
  const changes = `${ENDED}, leases = leases + 1, number = failures + 1, startedAt = ?`;
  move(store, consumer, [job], State.failed, changes, ...ended, store.now);
  giveUp(store, consumer, { ...job, leases: job.leases + 1 });
}

/** A replay: the job gets all its attempts again. */
export function restart(store: Store, consumer: ConsumerRecord, job: Job, orderKey: string | null): void {
  if (job.state === State.leased) {
    move(store, consumer, [job], State.leased, "again = 1");
    return;
  }
  const open = isOpen(job.state);
  // Its first attempt is still to come, so there is nothing to repeat.
  if (open && job.leases < job.firstLease) return;
  const key = open ? job.orderKey : keyForNow(store, consumer, job.seq, orderKey);
  const to = !open ? startingState(store, consumer, key) : job.state === State.blocked ? job.state : State.ready;
  const changes = "replay = 1, again = 0, firstLease = leases + 1, failures = 0, drops = 0, orderKey = ?";
  move(store, consumer, [job], to, changes, key);
}

export function receiptOf(consumer: ConsumerRecord, job: Pick<Job, "seq" | "leases">): string {
  return formatReceipt({ seq: job.seq, consumer: consumer.key, lease: job.leases });
}

export function lookAgainBy(store: Store, consumer: ConsumerRecord, time: number): void {
  const progress = store.progress(consumer);
  progress.dueAt = Math.min(progress.dueAt, time);
}

function giveUp(store: Store, consumer: ConsumerRecord, job: Job): void {
  count(store, "failed");
  tellOwner.eventsFailed(store, consumer);
  afterSettling(store, consumer, job, State.failed);
}

function afterSettling(store: Store, consumer: ConsumerRecord, job: Job, state: State): void {
  const next = job.orderKey === null ? undefined : firstWithKey(store, consumer, job.orderKey);
  if (next?.state === State.blocked) move(store, consumer, [next], State.ready);
  if (job.again) restart(store, consumer, { ...job, state }, job.orderKey);
}

// A job that a change of order has yet to reach gets its key then, in its turn.
function keyForNow(store: Store, consumer: ConsumerRecord, seq: number, orderKey: string | null): string | null {
  return seq >= (store.progress(consumer).reorderFrom ?? NEVER) ? null : orderKey;
}

/** Of the open jobs with one order key, all but one are blocked. */
export function startingState(store: Store, consumer: ConsumerRecord, orderKey: string | null): State {
  return orderKey !== null && firstWithKey(store, consumer, orderKey) ? State.blocked : State.ready;
}

function firstWithKey(store: Store, consumer: ConsumerRecord, orderKey: string): Job | undefined {
  return store.one<Job>(
    `SELECT * FROM jobs INDEXED BY orderedJobs WHERE consumer = ? AND orderKey = ? AND state < 4
     ORDER BY state, seq LIMIT 1`,
    consumer.key,
    orderKey,
  );
}

/** Copies the attempt in a job's row to the attempts table, before the next one takes its place. */
function fileAttempt(store: Store, consumer: ConsumerRecord, job: Job): void {
  store.run(
    `INSERT INTO attempts (seq, consumer, ${ATTEMPT_COLUMNS})
     SELECT seq, consumer, ${ATTEMPT_COLUMNS} FROM jobs WHERE consumer = ? AND state = ? AND seq = ?`,
    ...[consumer.key, job.state, job.seq],
  );
  if (job.leases < ATTEMPTS_KEPT) return;
  const oldest = job.leases + 1 - ATTEMPTS_KEPT;
  store.run("DELETE FROM attempts WHERE seq = ? AND consumer = ? AND leases <= ?", job.seq, consumer.key, oldest);
}

/** The values for ENDED. Each attempt that ends also gets its log line here. */
function endedWith(store: Store, consumer: ConsumerRecord, jobs: Job[], ending: Ending): SqlValue[] {
  const { outcome, statusCode = null, error = null, response = null } = ending;
  const { now, env, agent } = store;
  if (env.LOG !== "off" && jobs.length > 0) {
    const line = { log: "attempt", agent: agent.id, consumer: consumer.id, outcome, statusCode };
    const seqs = jobs.map(({ seq }) => seq);
    const ids = new Map(readSummaries(store, seqs).map(({ seq, id }) => [seq, id]));
    store.afterCommit(() => {
      for (const { seq, failures, startedAt } of jobs) {
        log(env, { ...line, delivery: ids.get(seq), attempt: failures + 1, ms: now - (startedAt ?? now) });
      }
    });
  }
  return [now, outcome, statusCode, error, response];
}
