import type { WithNotices } from "../notices";
import { JobEdits } from "../storage/job-edits";
import { JobWrites } from "../storage/job-writes";
import { Backlog } from "./backlog";
import { QueueEdits } from "./edits";
import { ErasedAttempts } from "./erased-attempts";
import { Groups } from "./groups";
import { Health } from "./health";
import { Holders } from "./holders";
import { Ordering } from "./ordering";
import { Outcomes } from "./outcomes";
import { Queue } from "./queue";
import { Receipts } from "./receipts";
import { Replay } from "./replay";
import { Replies } from "./replies";
import { Siblings } from "./siblings";
import { Snoozes } from "./snoozes";
import { Statuses } from "./status";
import { storedTargets } from "./stored-targets";
import { Subjects } from "./subjects";
import { Succession } from "./succession";
import { Timers } from "./timers";

export type WithQueue = ReturnType<typeof addQueue>;

export function addQueue(below: WithNotices) {
  const { db, clock, counters, deliveries, jobs } = below;
  const siblings = new Siblings(below);
  const subjects = new Subjects(db, deliveries);
  const parts = {
    ...{ ...below, siblings, subjects },
    backlog: new Backlog({ ...below, siblings }),
    health: new Health(counters, clock),
    holders: new Holders(counters),
    erased: new ErasedAttempts(counters, clock),
    timers: new Timers(counters, clock, below.notices),
    replies: new Replies(db, clock, jobs),
    targetOf: storedTargets(deliveries, subjects),
  };
  // No other folder is handed these, so only this one changes a job.
  const writes = new JobWrites(below.jobTable, below.jobTotals, clock);
  const own = { ...parts, writes, jobEdits: new JobEdits(writes), outcomes: new Outcomes(parts) };
  const groups = new Groups(own);
  const ordering = new Ordering({ ...own, groups });
  const queue = new Queue({ ...own, groups, ordering });
  const snoozes = new Snoozes({ ...own, groups, ordering, queue });
  const edits = new QueueEdits({ ...own, groups, ordering, queue, snoozes });
  const all = { ...parts, groups, ordering, queue, snoozes, edits };
  const replay = new Replay({ ...all, succession: new Succession(all) });
  return { ...all, statuses: new Statuses(all), receipts: new Receipts(all), replay };
}
