// What each consumer did with a delivery, and what comes next. None of this is stored: it is worked out from the jobs,
// and from the settings that the log of changes says the consumer had.

import { isModelsTestKey, isTestEventKey } from "../../contract/arrival";
import { PayloadError } from "../../payload/error";
import { exclusionBy } from "../../payload/exclusion";
import { batchKeyOf } from "../../payload/key";
import { WAITS } from "../../protocol/limits";
import type { Account, Skipped } from "../../protocol/schemas/trace";
import { isoOrNull } from "../../protocol/time";
import type { Share } from "../access/share";
import type { PastSettings } from "../changes/past-settings";
import type { BatchRenderer } from "../dispatch/batch";
import { isUnwrapped } from "../dispatch/published";
import type { Rendered, Renderer } from "../dispatch/render";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { SentBodies } from "../history/sent-bodies";
import type { Budget } from "../queue/budget";
import type { Groups } from "../queue/groups";
import type { Health } from "../queue/health";
import { takesModelsTest } from "../queue/routing";
import { statusOfJob } from "../queue/status";
import type { Subjects } from "../queue/subjects";
import type { ConsumerRecord } from "../storage/consumers";
import type { Deliveries, DeliveryRow } from "../storage/deliveries";
import { timeOf } from "../storage/ids";
import { isOpen, type JobDetail, State, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";

const EXCERPT_LENGTH = 1000;

interface Dependencies {
  deliveries: Deliveries;
  jobs: JobQueries;
  groups: Groups;
  health: Health;
  sockets: Sockets;
  subjects: Subjects;
  renderer: Renderer;
  batches: BatchRenderer;
  sentBodies: SentBodies;
  pastSettings: PastSettings;
}

export class Accounts {
  constructor(private readonly deps: Dependencies) {}

  /** `row` is as the share may read it. Once `budget` is spent, an account has no `sent`. */
  of(row: DeliveryRow, share: Share, budget: Budget): Account[] {
    return share.withHistory().flatMap((consumer): Account | [] => {
      const job = this.deps.jobs.detail(consumer.key, row.seq);
      const named = { consumer: consumer.id, deleted: consumer.deleted || undefined };
      if (job) return { ...named, ...this.ofJob(consumer, job, row, share, budget) };
      return consumer.deleted ? [] : { ...named, status: "skipped", ...this.ofSkipped(consumer, row, budget) };
    });
  }

  private ofSkipped(
    present: ConsumerRecord,
    row: DeliveryRow,
    budget: Budget,
  ): Pick<Account, "skipped" | "byPresentSettings"> {
    const because = (reason: Skipped["reason"]): { skipped: Skipped } => ({ skipped: { reason } });
    if (present.createdAt > timeOf(row.seq)) return because("made_later");
    if (row.webhook === WAITS) return because("callback");
    if (isTestEventKey(row.key) && !(isModelsTestKey(row.key) && takesModelsTest(present)))
      return because("test_event");
    const { consumer, isKnown } = this.deps.pastSettings.atArrival(present, row.seq);
    const subject = this.deps.subjects.of(row, budget);
    const exclusion = exclusionBy(consumer.filter, subject) ?? exclusionBy(consumer.copyOf?.filter, subject);
    if (exclusion) return { skipped: { reason: "filter", ...exclusion }, byPresentSettings: !isKnown || undefined };
    // A replay takes a job away from a consumer whose filter no longer admits the event.
    const today = exclusionBy(present.filter, subject);
    if (today) return { skipped: { reason: "filter", ...today }, byPresentSettings: true };
    if (present.createdAt === timeOf(row.seq)) return because("made_later");
    return because(present.bestEffort && isKnown ? "no_room" : "unknown");
  }

  private ofJob(
    present: ConsumerRecord,
    job: JobDetail,
    row: DeliveryRow,
    share: Share,
    budget: Budget,
  ): Omit<Account, "consumer"> {
    const { jobs, pastSettings } = this.deps;
    // A group's leader stands for its members. It may have been erased since.
    const lead = (job.leader !== null && jobs.detail(present.key, job.leader)) || job;
    const account = {
      status: statusOfJob(job.state),
      next:
        isOpen(job.state) && !present.deleted
          ? this.nextOf(present, job.state === State.grouped ? lead : job)
          : undefined,
      batch: this.batchOf(present, lead, share),
    };
    if (lead.startedAt === null || budget.isSpent) return account;
    // A job notes neither a missing envelope nor, after a restore, a transform. The settings of its time tell.
    const { consumer, isKnown } = pastSettings.atTime(present, lead.startedAt);
    const wasShaped =
      lead.sentBytes !== null || lead.members !== null || (isKnown && consumer.transform && !consumer.batch);
    if (!wasShaped && !isUnwrapped(row, consumer.endpoint)) return account;
    const sent = this.sent(consumer, lead, row, share, budget);
    return { ...account, sent, byPresentSettings: (sent && !isKnown) || undefined };
  }

  private nextOf(consumer: ConsumerRecord, { state, dueAt }: JobDetail): Account["next"] {
    const { health, sockets } = this.deps;
    const { enabled, endpoint, batch } = consumer;
    const waitsFor = (what: NonNullable<Account["next"]>["waitsFor"], at?: number | null): Account["next"] => ({
      waitsFor: what,
      at: isoOrNull(at),
    });
    if (state === State.leased) return waitsFor("answer", dueAt);
    if (!enabled) return waitsFor("enabling");
    if (endpoint?.challenge || endpoint?.verificationError) return waitsFor("challenge");
    if (state === State.waiting) return waitsFor("retry", health.retryAt(consumer, dueAt as number));
    if (state === State.snoozed) return waitsFor("snooze", dueAt);
    if (state === State.gathering || (state === State.blocked && batch)) return waitsFor("batch");
    if (state === State.blocked) return waitsFor("order");
    return waitsFor(endpoint || sockets.of(consumer.key).length > 0 ? "turn" : "listener");
  }

  private batchOf(consumer: ConsumerRecord, lead: JobDetail, share: Share): Account["batch"] {
    const { jobs, groups, batches, deliveries } = this.deps;
    const idsOf = (seqs: number[]): string[] => share.visible(deliveries.summaries(seqs)).map(({ id }) => id);
    const key = batchKeyOf(lead.orderKey);
    if (lead.members !== null)
      return { id: batches.idOf(consumer, lead), key, ids: idsOf(seqsOf([lead, ...groups.membersOf(consumer, lead)])) };
    if (!consumer.batch || lead.orderKey === null || !isOpen(lead.state) || lead.state === State.snoozed)
      return undefined;
    const first = jobs.headOf(consumer.key, lead.orderKey) ?? lead;
    const gathered = [...(first.members === null ? [first] : []), ...groups.candidates(consumer, first)];
    return { id: null, key, ids: idsOf([...new Set(seqsOf([lead, ...gathered]))]) };
  }

  /** Undefined if the transform errs, in which case nothing was sent. */
  private sent(
    consumer: ConsumerRecord,
    lead: JobDetail,
    row: DeliveryRow,
    share: Share,
    budget: Budget,
  ): Account["sent"] {
    const { renderer, sentBodies } = this.deps;
    let rendered: Rendered | undefined;
    try {
      rendered =
        lead.members === null
          ? renderer.render(row, consumer.transform, budget, consumer.endpoint)
          : sentBodies.ofGroup(consumer, lead, share, budget);
    } catch (error) {
      if (!(error instanceof PayloadError)) throw error;
    }
    if (!rendered) return undefined;
    const body = rendered.body();
    budget.spendBytes(body.length);
    return {
      size: body.length,
      excerpt: new TextDecoder().decode(body.subarray(0, 4 * EXCERPT_LENGTH)).slice(0, EXCERPT_LENGTH),
    };
  }
}
