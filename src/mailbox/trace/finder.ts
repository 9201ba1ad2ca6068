// Finding deliveries by any id that a sender, a receiver or a log shows. The relay's own ids spell a seq, and a sender's
// identifier gives a key of the dedupe index, so a trace needs no index of its own.
import { unescape as percentDecoded } from "node:querystring";
import { dedupeKey } from "../../contract/arrival";
import { PUBLISHED } from "../../protocol/limits";
import type { Share } from "../access/share";
import type { BatchRenderer } from "../dispatch/batch";
import type { Groups } from "../queue/groups";
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { isBatchId, leaderSeqOf, parseReceipt, seqAt, seqOfId, timeOf } from "../storage/ids";
import { ANY, type Job, seqsOf } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";
import { type AgentSettings, PUBLISHING, type Webhooks } from "../storage/settings";
import type { Unindexed } from "../storage/unindexed";

/** One call looks through this many of the deliveries that no key finds. */
const SCANNED_AT_ONCE = 20_000;

export interface Found {
  rows: SummaryRow[];
  /** The webhooks that have seen the identifier, and whose delivery is gone. */
  removed: string[];
  /** The highest seq that is left to look through. */
  rest: number | null;
}

interface Dependencies {
  clock: Clock;
  agent: AgentSettings;
  webhooks: Webhooks;
  deliveries: Deliveries;
  dedupe: DedupeIndex;
  unindexed: Unindexed;
  jobs: JobQueries;
  groups: Groups;
  batches: BatchRenderer;
}

export class Finder {
  constructor(private readonly deps: Dependencies) {}

  /** `highest` is the `rest` of the call before. */
  find(id: string, share: Share, highest?: number): Found {
    const { deliveries, unindexed } = this.deps;
    const visible = (seqs: number[]): SummaryRow[] => share.visible(deliveries.summaries(seqs));
    // An event that came through another relay has that relay's delivery id as its identifier, so both ways are tried.
    const own = highest === undefined ? this.byOwnId(id, share) : [];
    const isHidden = share.hides(id) || share.hides(percentDecoded(id));
    const keyed = highest === undefined && !isHidden ? this.byKey(id, share) : { seqs: [], removed: [] };
    const rows = visible([...own, ...keyed.seqs]);
    const { range } = unindexed;
    // A conflict that was accepted has the same identifier, under another key.
    const isComplete =
      own.length > 0 || (rows.length > 0 && rows.every(({ seq }) => deliveries.get(seq)?.conflicts === 0));
    if (!range || isComplete) return { rows, removed: keyed.removed, rest: null };
    // A hidden id is looked for too, so that `rest` is the same as after a wrong guess.
    const { seqs, rest } = unindexed.find(id, { from: range.from, to: highest ?? range.to }, SCANNED_AT_ONCE);
    return { rows: isHidden ? rows : visible([...seqsOf(rows), ...seqs]), removed: keyed.removed, rest };
  }

  /** An event with this id that has arrived since this time would have been found, or be known to have been removed. */
  reachFor(id: string): number {
    const { clock, agent, deliveries, dedupe, unindexed } = this.deps;
    // A restored mailbox has no record of what its source had removed, so it vouches for nothing before its oldest.
    const oldest = deliveries.firstSeqFrom(0) ?? (deliveries.wholeAfter || seqAt(clock.now));
    const wholeSince = Math.max(timeOf(deliveries.wholeAfter) + 1, timeOf(oldest));
    // Only a sender's own identifier outlasts its delivery.
    const keyedSince = /^(whd|whb|att)_|^evt_([a-z\d]{26}|[a-f\d]{32})$/i.test(id)
      ? wholeSince
      : Math.max(clock.now - dedupe.reachMs, timeOf(unindexed.range?.to ?? 0));
    return Math.max(agent.get().createdAt, Math.min(wholeSince, keyedSince));
  }

  private byOwnId(typed: string, share: Share): number[] {
    const { deliveries, jobs, groups, batches } = this.deps;
    const id = typed.slice(0, 4).toLowerCase() + typed.slice(4).toUpperCase();
    const withMembers = (consumer: ConsumerRecord, job: Job): number[] =>
      seqsOf([job, ...groups.membersOf(consumer, job)]);
    const receipt = parseReceipt(typed.toLowerCase().replace(/^att_/, ""));
    if (!receipt && !isBatchId(id))
      return seqsOf(deliveries.summaries([seqOfId(id) ?? 0]).filter((row) => row.id === id));
    const inGroups = share.withHistory().flatMap((consumer) => {
      const [job] = jobs.find(consumer.key, [receipt?.seq ?? leaderSeqOf(id) ?? 0], ANY);
      if (receipt)
        return job && consumer.key === receipt.consumer && job.leases >= receipt.lease
          ? withMembers(consumer, job)
          : [];
      return job?.members && batches.idOf(consumer, job) === id ? withMembers(consumer, job) : [];
    });
    // A batch's id changes when a member is replayed or removed, but it still spells the seq of its first.
    return inGroups.length > 0 || receipt ? inGroups : seqsOf(deliveries.summaries([leaderSeqOf(id) ?? 0]));
  }

  private byKey(id: string, share: Share): { seqs: number[]; removed: string[] } {
    const { webhooks, dedupe } = this.deps;
    // A receiver's header has the id percent-encoded.
    const asPublished = percentDecoded(id);
    const found = { seqs: [] as number[], removed: [] as string[] };
    for (const source of [PUBLISHING, ...webhooks.all()]) {
      for (const spelling of new Set([id, id.toLowerCase(), id.toUpperCase(), asPublished])) {
        const stored = dedupe.lookUp(dedupeKey(source.uid, spelling));
        if (stored) found.seqs.push(seqOfId(stored) as number);
        else if (stored === "" && (share.isWhole || (share.isPortal && source.id === PUBLISHED)))
          found.removed.push(source.id);
      }
    }
    return found;
  }
}
