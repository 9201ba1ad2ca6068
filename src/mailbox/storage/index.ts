import type { Env } from "../../contract/env";
import { Vault } from "../../contract/vault";
import { Activity } from "./activity";
import { Attempts } from "./attempts";
import { ChangeTable } from "./changes";
import { Clock } from "./clock";
import { Consumers } from "./consumers";
import { Counters } from "./counters";
import { Database } from "./database";
import { DedupeIndex } from "./dedupe-index";
import { Deletions } from "./deletions";
import { Deliveries } from "./deliveries";
import { JobQueries } from "./job-queries";
import { JobTable } from "./job-table";
import { JobTotals } from "./job-totals";
import { OperationalOutbox } from "./operational-outbox";
import { RejectionTable } from "./rejections";
import { Schedule } from "./schedule";
import { AgentSettings, Tokens, Webhooks } from "./settings";
import { Signals } from "./signals";
import { Unindexed } from "./unindexed";
import { Usage } from "./usage";
import { WaitKeys } from "./wait-keys";
import { WaitTable } from "./waits";

export type WithStorage = ReturnType<typeof createStorage>;

export function createStorage(ctx: DurableObjectState, env: Env) {
  const db = new Database(ctx.storage);
  const signals = new Signals();
  const counters = new Counters(db);
  const clock = new Clock(counters);
  const vault = new Vault(env);
  const jobTable = new JobTable(db, counters);
  return {
    ...{ ctx, env, id: ctx.id, db, signals, counters, clock, vault, jobTable },
    usage: new Usage(ctx.id, db, counters, clock),
    agent: new AgentSettings(db, vault),
    tokens: new Tokens(db, counters),
    webhooks: new Webhooks(db, vault),
    consumers: new Consumers(db, counters, vault),
    deletions: new Deletions(db),
    deliveries: new Deliveries(db, counters),
    dedupe: new DedupeIndex(db, counters, clock),
    unindexed: new Unindexed(db, counters),
    changeTable: new ChangeTable(db, counters),
    jobs: new JobQueries(jobTable, clock),
    jobTotals: new JobTotals(counters, signals),
    attempts: new Attempts(db, counters),
    rejectionTable: new RejectionTable(db, counters, vault),
    activity: new Activity(db, counters, clock),
    schedule: new Schedule(db, counters, clock, signals),
    waitTable: new WaitTable(db, counters, clock, vault),
    operationalOutbox: new OperationalOutbox(db, counters),
    waitKeys: new WaitKeys(db),
  };
}
