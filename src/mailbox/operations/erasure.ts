// Erasing one delivery, or all that match a filter, together with the kept rejections and the waits that match.

import type { RejectedRequest } from "../../contract/mailbox";
import { Rank, RECOVERABLE_BYTES } from "../../contract/rejection";
import { warningOf } from "../../protocol/advice";
import { unsearchedWarning } from "../../protocol/caveats";
import { invalid, RelayError } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { DeliveryFilter, Erasure, ErasureMatch } from "../../protocol/schemas/deliveries";
import { senderFacts } from "../../protocol/senders";
import { claimedId } from "../../providers";
import { erasedRefusalKey } from "../catch-up/judge";
import { withoutText } from "../changes/settings";
import { type Searched, SoughtText } from "../history/text-search";
import type { QuotingAnswer } from "../maintenance/eraser";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import { headersOf, type SummaryRow } from "../storage/deliveries";
import type { SeqRange } from "../storage/ids";
import { type Conflict, type RejectionRow, rejectionId } from "../storage/rejections";
import { PUBLISHING, type Source } from "../storage/settings";
import { eraseInChanges } from "./changes";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<
  | "engine"
  | "share"
  | "consumers"
  | "webhooks"
  | "search"
  | "rejections"
  | "eraser"
  | "signals"
  | "waitTable"
  | "waits"
  | "agent"
  | "changes"
  | "changeTable"
>;

/** One call's terms, and what it has found so far. */
interface Run {
  force?: boolean;
  dryRun?: boolean;
  sought?: SoughtText;
  matched: number;
  pending: number;
  /** By id, so that a dry run counts a conflict once when both it and its delivery match. */
  rejections: Set<number>;
  answers: number;
  waits: number;
  /** Rejections that could not be searched, for want of the encryption key. */
  unreadable: number;
  matches: ErasureMatch[];
}

type Finding = Omit<ErasureMatch, "id">;

/** A call ends with a `next` after this many steps, well inside an object's 30 seconds of CPU. */
const MAX_STEPS = 100;
const ROWS_PER_STEP = 200;

export const erasureOperations: Operations<"eraseDelivery", Context> = {
  eraseDelivery(context, { id, force }) {
    const run = newRun({ force });
    eraseDeliveries(context, [context.share.requireDelivery(id)], run, new Budget());
    context.eraser.clearFiles();
    context.changes.record({ action: "erased", subject: { kind: "delivery", id } });
    if (run.matched > 0) return { ...resultOf(run, null), id, deleted: true };
    const next = "To erase it all the same, so that it is never delivered, use force.";
    throw new RelayError(409, "delivery_pending", `The delivery is still pending, so it was not erased. ${next}`);
  },
};

export const longErasureOperations: LongOperations<"erase", Context> = {
  async erase(context, { agent: _, cursor, force, dryRun, partial, ...filter }) {
    const { engine, webhooks, search, eraser } = context;
    if (Object.keys(filter).length === 0)
      throw invalid("body", 'give a filter. To erase everything, give "now" as `until`');
    if (filter.q?.trim() === "") throw invalid("q", "is blank, and would match everything");
    const sought = filter.q ? new SoughtText(filter.q, partial ? "anywhere" : "wholeValue") : undefined;
    const run = newRun({ force, dryRun, sought });
    const { from, to } = engine.commit(() => search.rangeOf(filter));
    // It is logged first, so that an erasure that is cut short is on record too.
    const logged = dryRun
      ? undefined
      : engine.commit(() => {
          // Even with no match: the text may be of events that have left history.
          eraser.clearFiles();
          const subject = { kind: "agent", id: context.agent.get().id } as const;
          return context.changes.record({ action: "erased", subject, after: { ...withoutText(filter), force } });
        });
    let left: SeqRange | null = { from, to: Math.min(to, cursorPosition(cursor)) };
    for (let steps = 0; left && steps < MAX_STEPS; steps++) {
      const range: SeqRange = left;
      left = engine.commit(() => eraseSome(context, filter, range, run));
      // This lets senders in between the steps.
      if (left) await scheduler.wait(0);
    }
    // A rejection has no consumer, status or event type, so a filter with one of those matches none.
    if (!left && !filter.consumer && !filter.status && !filter.eventType) {
      for (const webhook of [...webhooks.all(), PUBLISHING]) await eraseRejections(context, webhook, filter, run);
      if (sought && !filter.webhook) await eraseWaits(context, filter, sought, run);
    }
    if (sought && !dryRun) engine.commit(() => eraser.eraseLastErrors(sought, new Budget()));
    if (sought && !dryRun && !left) await eraseInChanges(context, sought);
    const counts = { matched: run.matched, rejections: run.rejections.size };
    if (logged) engine.commit(() => context.changeTable.replace({ ...logged, after: { ...logged.after, ...counts } }));
    return resultOf(run, left);
  },
};

function newRun(terms: Pick<Run, "force" | "dryRun" | "sought">): Run {
  return { ...terms, matched: 0, pending: 0, rejections: new Set(), answers: 0, waits: 0, unreadable: 0, matches: [] };
}

/** Returns what is left of the range. */
function eraseSome(context: Context, filter: DeliveryFilter, range: SeqRange, run: Run): SeqRange | null {
  const { share, consumers, search, eraser } = context;
  const budget = new Budget();
  const rows: SummaryRow[] = [];
  // What `hasText` found in the delivery that the search is at.
  let found: Finding | undefined;
  let sharedAnswers: QuotingAnswer[] = [];
  const hasText = (row: SummaryRow, request: Searched): boolean => {
    const sought = run.sought as SoughtText;
    found = findIn({ ...request, identifiers: [row.id, row.externalId] }, sought, budget);
    const answers = found ? [] : eraser.answersWith(row, sought, budget);
    const answer = answers.find(({ isShared }) => !isShared) ?? answers[0];
    sharedAnswers = answer?.isShared ? answers : [];
    found ??= answer && { in: "answer", context: answer.context };
    return found !== undefined;
  };
  const query = { filter, share, range, newestFirst: true, expected: budget.rowsLeft, onlyWithJob: true, hasText };
  const rest = search.run(query, budget, (row) => {
    if (found) noteMatch(run, row.id, found);
    // One person's text in the answer to a batch must not cost the others their events.
    if (sharedAnswers.length > 0) {
      if (!run.dryRun) for (const answer of sharedAnswers) eraser.eraseAnswers(answer, budget);
      run.answers += 1;
      return true;
    }
    // Each delivery may have a job for every consumer, and removing a body costs far less than reading it.
    budget.spendRows(Math.max(1, consumers.all().length / 2));
    budget.spendBytes(row.size / 8);
    return rows.push(row) > 0;
  });
  eraseDeliveries(context, rows, run, budget);
  return rest;
}

function eraseDeliveries(context: Context, rows: SummaryRow[], run: Run, budget: Budget): void {
  const { eraser, rejections } = context;
  const leaving = run.force ? rows : eraser.settled(rows);
  run.matched += leaving.length;
  run.pending += rows.length - leaving.length;
  // A conflict may be someone else's event, so with a text to look for, it goes only if it has that text.
  for (const conflict of rejections.conflictsWith(leaving))
    if (hasText(context, conflict, run, budget)) eraseRejection(context, conflict, run);
  if (!run.dryRun) eraser.erase(leaving, budget);
}

async function eraseRejections(context: Context, webhook: Source, filter: DeliveryFilter, run: Run): Promise<void> {
  const { engine, search, rejections } = context;
  if ((filter.webhook ?? webhook.id) !== webhook.id || !rejections.hasAny(webhook)) return;
  const { start, end } = search.timesOf(filter);
  for (let highest: number | null = NEVER; highest !== null; await scheduler.wait(0)) {
    const from = highest;
    highest = engine.commit(() => {
      const budget = new Budget();
      const some = rejections.list(webhook, ROWS_PER_STEP, from);
      for (const rejection of some) {
        if (budget.isSpent) return rejection.id;
        const isInRange = rejection.at >= start && rejection.at <= end && !run.rejections.has(rejection.id);
        if (isInRange && hasText(context, rejection, run, budget)) eraseRejection(context, rejection, run);
      }
      return some.length < ROWS_PER_STEP ? null : (some.at(-1) as RejectionRow).id - 1;
    });
  }
}

/** A live wait counts as pending, and so does one whose event is unread. */
async function eraseWaits(context: Context, filter: DeliveryFilter, sought: SoughtText, run: Run): Promise<void> {
  const { engine, search, waitTable, waits } = context;
  const { start, end } = search.timesOf(filter);
  for (let after: number | undefined = 0; after !== undefined; await scheduler.wait(0)) {
    const from: number = after;
    after = engine.commit(() => {
      const some = waitTable.after(from, ROWS_PER_STEP);
      for (const wait of some.filter(({ createdAt }) => createdAt >= start && createdAt <= end)) {
        const { filter = {}, context = null } = wait.settings;
        const found = sought.inTexts([wait.id, JSON.stringify(filter), context], new Budget());
        if (found === undefined) continue;
        noteMatch(run, wait.id, { in: "wait", context: found });
        const stays = !run.force && (wait.status === "waiting" || wait.isUnread);
        run[stays ? "pending" : "waits"] += 1;
        if (!stays && !run.dryRun) waits.delete(wait);
      }
      return some[ROWS_PER_STEP - 1]?.position;
    });
  }
}

function hasText({ rejections }: Context, rejection: RejectionRow, run: Run, budget: Budget): boolean {
  if (!run.sought) return true;
  const kept = rejections.request<RejectedRequest | Conflict>(rejection);
  if (!kept) {
    const claimed = run.sought.inTexts([rejection.externalId], budget);
    if (claimed) noteMatch(run, rejectionId(rejection), { in: "identifier", context: claimed });
    if (claimed) return true;
    run.unreadable += Number(rejection.rank !== Rank.conflict && rejection.size <= RECOVERABLE_BYTES);
    return false;
  }
  const request =
    "url" in kept
      ? { ...kept, query: new URL(kept.url).search.slice(1), identifiers: [] }
      : { ...kept, headers: headersOf(kept), identifiers: [kept.externalId] };
  const found = findIn(request, run.sought, budget);
  if (found) noteMatch(run, rejectionId(rejection), found);
  return found !== undefined;
}

function findIn(
  request: Searched & { identifiers: (string | null)[] },
  sought: SoughtText,
  budget: Budget,
): Finding | undefined {
  const found = (place: Finding["in"], context?: string): Finding | undefined =>
    context === undefined ? undefined : { in: place, context };
  return (
    found("body", sought.inBody(request, budget)) ??
    found("url", sought.inUrl(request, budget)) ??
    found("identifier", sought.inTexts(request.identifiers, budget)) ??
    found("header", sought.inHeaders(request, budget))
  );
}

function noteMatch({ dryRun, matches }: Run, id: string, found: Finding): void {
  if (dryRun && matches.length < LIMITS.matchesShown) matches.push({ id, ...found });
}

function eraseRejection(context: Context, rejection: RejectionRow, run: Run): void {
  const { rejections, eraser, signals } = context;
  run.rejections.add(rejection.id);
  if (run.dryRun) return;
  const key = rejection.key ?? keyOfRefusal(context, rejection);
  if (!rejections.delete(rejection)) return;
  if (key !== undefined) eraser.keepOut(key);
  signals.topicChanged.emit("rejections");
}

/** Set if catching up could ask the sender for this request again. */
function keyOfRefusal({ webhooks, rejections }: Context, rejection: RejectionRow): string | undefined {
  const webhook = webhooks.byUid(rejection.webhook);
  const request = webhook && senderFacts(webhook.provider)?.memoryMs && rejections.request<RejectedRequest>(rejection);
  const id = request ? claimedId(request, webhook.provider) : undefined;
  return id ? erasedRefusalKey(rejection.webhook, id) : undefined;
}

function resultOf(
  { matched, pending, rejections, answers, waits, unreadable, matches, dryRun, sought }: Run,
  left: SeqRange | null,
): Erasure {
  const kept = `${pending} more ${pending === 1 ? "is" : "are"} still pending, and ${dryRun ? "would be" : pending === 1 ? "was" : "were"} left.`;
  const warning = warningOf(
    pending > 0 && `${kept} To erase those too, use force.`,
    unsearchedWarning(unreadable),
    left && "Not all deliveries have been looked through yet. Call again with `next` as `cursor`.",
  );
  const found = {
    answers: answers || undefined,
    waits: waits || undefined,
    unsearched: unreadable || undefined,
    matches: dryRun && sought ? matches : undefined,
  };
  return { matched, rejections: rejections.size, pending, ...found, next: left && cursorAt(left.to), warning };
}
