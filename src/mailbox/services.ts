// Builds the parts of a mailbox, and hands each one what it uses. Nothing here touches storage.
import type { Env } from "../contract/env";
import { logFault } from "../runtime/log";
import type { Alarm } from "./alarm";
import { Checkout } from "./dispatch/checkout";
import { EndpointAttempts } from "./dispatch/http/attempts";
import { HttpDispatcher } from "./dispatch/http/dispatcher";
import { NoticeSender } from "./dispatch/http/notice-sender";
import { SenderSignature } from "./dispatch/sender-signature";
import { Connections } from "./dispatch/sockets/connections";
import { PULLERS, Pulls } from "./dispatch/sockets/pulls";
import { SocketPush } from "./dispatch/sockets/push";
import { Sockets } from "./dispatch/sockets/sockets";
import { Engine } from "./engine";
import { History } from "./history/history";
import { Search } from "./history/search";
import { Watchers } from "./history/watchers";
import { Arrivals } from "./intake/arrivals";
import { Quota } from "./intake/quota";
import { Rejections } from "./intake/rejections";
import { type BackfillRecord, Backfills } from "./maintenance/backfills";
import { ConsumerRemoval } from "./maintenance/consumer-removal";
import { Eviction } from "./maintenance/eviction";
import { Maintenance } from "./maintenance/maintenance";
import { Reorder } from "./maintenance/reorder";
import { Retention } from "./maintenance/retention";
import { SweepCursors } from "./maintenance/sweep-cursors";
import { Sweeper } from "./maintenance/sweeper";
import { Notices } from "./notices/notices";
import { incidentKey, type NoticeRecord, Outbox } from "./notices/outbox";
import { Backlog, type BacklogListener } from "./queue/backlog";
import { Deadlines, type Presence } from "./queue/deadlines";
import { Holders } from "./queue/holders";
import { Ordering } from "./queue/ordering";
import { Outcomes } from "./queue/outcomes";
import { Queue } from "./queue/queue";
import { Receipts } from "./queue/receipts";
import { Replay } from "./queue/replay";
import { Timers } from "./queue/timers";
import { Activity } from "./storage/activity";
import { Attempts } from "./storage/attempts";
import { Clock } from "./storage/clock";
import { Consumers } from "./storage/consumers";
import { Counters } from "./storage/counters";
import { type Commit, Database } from "./storage/database";
import { DedupeIndex } from "./storage/dedupe-index";
import { Deliveries } from "./storage/deliveries";
import { JobQueries } from "./storage/job-queries";
import { JobWrites } from "./storage/job-writes";
import { Records } from "./storage/records";
import { RejectionTable } from "./storage/rejections";
import { AgentSettings, Tokens, Webhooks } from "./storage/settings";

/** The parts that the Durable Object and the management operations call. */
export type Services = ReturnType<typeof createServices>;

export function createServices(ctx: DurableObjectState, env: Env, alarm: Alarm) {
  const onFault = (during: string, fault: unknown): void => logFault(env, during, fault);
  const commit: Commit = (work) => engine.commit(work);

  // storage/
  const db = new Database(ctx.storage, (fault) => onFault("after a commit", fault));
  const counters = new Counters(db);
  const clock = new Clock();
  const agent = new AgentSettings(db);
  const tokens = new Tokens(db);
  const webhooks = new Webhooks(db);
  const consumers = new Consumers(db, counters);
  const deliveries = new Deliveries(db, counters);
  const dedupe = new DedupeIndex(db, counters, clock);
  const jobs = new JobQueries(db);
  const attempts = new Attempts(db);
  const activity = new Activity(db, counters, clock);

  // notices/
  const outbox = new Outbox({ env, clock, agent, records: new Records<NoticeRecord>(db, "notice", incidentKey) });
  const notices = new Notices(outbox, agent, clock);

  // queue/
  const listener: BacklogListener = {
    changed: (seq) => watchers.noteChanged(seq),
    released: (seq) => cursors.revisit(seq),
  };
  const presence: Presence = {
    isPresent: (holder) => holder === PULLERS || holder === http.holder || sockets.has(holder),
    closeIfSilent: (holder, since) => sockets.closeIfSilent(holder, since, clock.now),
  };
  const backlog = new Backlog({ counters, consumers, jobs, listener });
  const holders = new Holders(counters);
  const ordering = new Ordering(counters, jobs);
  const timers = new Timers(counters, notices);
  const outcomes = new Outcomes({ env, db, clock, agent, deliveries, activity, notices });
  const writes = new JobWrites(db);
  const queue = new Queue({ clock, jobs, writes, attempts, backlog, holders, ordering, outcomes, timers });
  const receipts = new Receipts(jobs, queue);
  const deadlines = new Deadlines({ clock, jobs, queue, backlog, holders, timers, notices, presence });
  const replay = new Replay({ consumers, deliveries, jobs, queue });

  // intake/
  const onStored = (seq: number): void => {
    cursors.revisit(seq);
    watchers.noteStored(seq);
  };
  const quota = new Quota({ db, counters, agent, consumers, deliveries, backlog });
  const arrivals = new Arrivals({ clock, webhooks, consumers, dedupe, deliveries, activity, quota, queue, onStored });
  const rejections = new Rejections({ clock, table: new RejectionTable(db, counters), webhooks, activity, notices });

  // dispatch/
  const checkout = new Checkout({ deliveries, queue });
  const senderSignature = new SenderSignature({ clock, agent, webhooks });
  const sockets = new Sockets(ctx);
  const connections = new Connections({ commit, db, agent, tokens, consumers, backlog, receipts, sockets, onFault });
  const pulls = new Pulls({ queue, holders, checkout });
  const push = new SocketPush({ db, sockets, queue, holders, checkout, pulls });
  const endpointAttempts = new EndpointAttempts({
    clock,
    consumers,
    jobs,
    attempts,
    queue,
    checkout,
    senderSignature,
    notices,
  });
  const noticeSender = new NoticeSender({ env, agent, outbox });
  const http = new HttpDispatcher({
    ctx,
    commit,
    db,
    clock,
    counters,
    consumers,
    backlog,
    queue,
    endpointAttempts,
    outbox,
    noticeSender,
    onFault,
  });

  // history/
  const search = new Search({ clock, consumers, deliveries, jobs });
  const history = new History({ consumers, deliveries, jobs, attempts, search });
  const watchers = new Watchers({ db, sockets, history });

  // maintenance/
  const cursors = new SweepCursors(counters);
  const sweeper = new Sweeper({ consumers, deliveries, dedupe, jobs, queue, cursors });
  const retention = new Retention({ clock, counters, agent, deliveries, dedupe, rejections, cursors, sweeper });
  const eviction = new Eviction({ agent, deliveries, backlog, quota, cursors, sweeper });
  const records = new Records<BackfillRecord>(db, "backfill", ({ id }) => id);
  const backfills = new Backfills({ clock, records, consumers, deliveries, search, replay });
  const removal = new ConsumerRemoval({ db, consumers, jobs, queue, sockets, notices });
  const reorder = new Reorder({ consumers, deliveries, jobs, ordering, queue });
  const maintenance = new Maintenance(clock, [retention, backfills, removal, reorder]);

  const engine: Engine = new Engine({
    db,
    clock,
    counters,
    alarm,
    consumers,
    deadlines,
    push,
    http,
    quota,
    notices,
    eviction,
    maintenance,
    watchers,
    onFault,
  });

  return {
    ...{ env, engine, clock, agent, tokens, webhooks, consumers, deliveries, dedupe, activity, notices },
    ...{ backlog, timers, queue, receipts, replay, quota, arrivals, rejections, onStored },
    ...{ senderSignature, sockets, connections, pulls, http, search, history, backfills, removal, reorder },
  };
}
