// Erasing one delivery, or all that match a filter, together with the kept rejections that match.
import type { RejectedRequest } from "../../contract/mailbox";
import type { WebhookRecord } from "../../contract/webhook";
import { warningOf } from "../../protocol/advice";
import { invalid, RelayError } from "../../protocol/errors";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { DeliveryFilter, Erasure } from "../../protocol/schemas/deliveries";
import { requestHasText } from "../history/text-search";
import { Budget } from "../queue/budget";
import { headersOf, type SummaryRow } from "../storage/deliveries";
import type { SeqRange } from "../storage/ids";
import type { Conflict, RejectionRow } from "../storage/rejections";
import type { LongOperations, Operations, Uses } from "./types";

type Context = Uses<"engine" | "share" | "consumers" | "webhooks" | "search" | "rejections" | "eraser" | "watchers">;

/** One call's terms, and what it has found so far. */
interface Run {
  force?: boolean;
  dryRun?: boolean;
  matched: number;
  pending: number;
  /** By id, so that a dry run counts a conflict once when both it and its delivery match. */
  rejections: Set<number>;
}

/** A call ends with a `next` after this many steps, well inside an object's 30 seconds of CPU. */
const MAX_STEPS: number = 100;

export const erasureOperations: Operations<"eraseDelivery", Context> = {
  eraseDelivery(context, { id, force }) {
    const run: Run = { force, matched: 0, pending: 0, rejections: new Set() };
    eraseDeliveries(context, [context.share.requireDelivery(id)], run, new Budget());
    if (run.matched > 0) return { ...resultOf(run, null), id, deleted: true };
    const next = "To erase it all the same, so that it is never delivered, use force.";
    throw new RelayError(409, "delivery_pending", `The delivery is still pending, so it was not erased. ${next}`);
  },
};

export const longErasureOperations: LongOperations<"erase", Context> = {
  async erase(context, { agent: _, cursor, force, dryRun, ...filter }) {
    const { engine, webhooks, search } = context;
    if (Object.keys(filter).length === 0)
      throw invalid("body", 'give a filter. To erase everything, give "now" as `until`');
    if (filter.q?.trim() === "") throw invalid("q", "is blank, and would match everything");
    const run: Run = { force, dryRun, matched: 0, pending: 0, rejections: new Set() };
    const { from, to } = engine.commit(() => search.rangeOf(filter));
    let left: SeqRange | null = { from, to: Math.min(to, cursorPosition(cursor)) };
    for (let steps = 0; left && steps < MAX_STEPS; steps++) {
      const range: SeqRange = left;
      left = engine.commit(() => eraseSome(context, filter, range, run));
      // This lets senders in between the steps.
      if (left) await scheduler.wait(0);
    }
    // A rejection has no consumer, status or event type, so a filter with one of those matches none.
    if (!left && !filter.consumer && !filter.status && !filter.eventType) {
      for (const webhook of webhooks.all()) await eraseRejections(context, webhook, filter, run);
    }
    return resultOf(run, left);
  },
};

/** Returns what is left of the range. */
function eraseSome(context: Context, filter: DeliveryFilter, range: SeqRange, run: Run): SeqRange | null {
  const { share, consumers, search } = context;
  const budget = new Budget();
  const rows: SummaryRow[] = [];
  const query = { filter, share, range, newestFirst: true, expected: budget.rowsLeft, onlyWithJob: true };
  const rest = search.run(query, budget, (row) => {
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
  for (const conflict of rejections.conflictsWith(leaving)) eraseRejection(context, conflict, run);
  if (!run.dryRun) eraser.erase(leaving, budget);
}

async function eraseRejections(
  context: Context,
  webhook: WebhookRecord,
  filter: DeliveryFilter,
  run: Run,
): Promise<void> {
  const { engine, search, rejections } = context;
  if ((filter.webhook ?? webhook.id) !== webhook.id || !rejections.hasAny(webhook)) return;
  const { start, end } = search.timesOf(filter);
  const left = rejections.list(webhook).filter(({ at }) => at >= start && at <= end);
  while (left.length > 0) {
    engine.commit(() => {
      for (const budget = new Budget(); left.length > 0 && !budget.isSpent; budget.spendRows(1)) {
        const rejection = left.pop() as RejectionRow;
        if (!filter.q || hasText(context, rejection, filter.q, budget)) eraseRejection(context, rejection, run);
      }
    });
    await scheduler.wait(0);
  }
}

function hasText({ rejections }: Context, rejection: RejectionRow, q: string, budget: Budget): boolean {
  const kept = rejections.request<RejectedRequest | Conflict>(rejection);
  if (!kept) return false;
  const request =
    "url" in kept ? { ...kept, query: new URL(kept.url).search.slice(1) } : { ...kept, headers: headersOf(kept) };
  return requestHasText(request, q.trim().toLowerCase(), budget);
}

function eraseRejection({ rejections, watchers }: Context, rejection: RejectionRow, run: Run): void {
  run.rejections.add(rejection.id);
  if (!run.dryRun && rejections.delete(rejection)) watchers.noteTopic("rejections");
}

function resultOf({ matched, pending, rejections, dryRun }: Run, left: SeqRange | null): Erasure {
  const kept = `${pending} more ${pending === 1 ? "is" : "are"} still pending, and ${dryRun ? "would be" : pending === 1 ? "was" : "were"} left.`;
  const warning = warningOf(
    pending > 0 && `${kept} To erase those too, use force.`,
    left && "Not all deliveries have been looked through yet. Call again with `next` as `cursor`.",
  );
  return { matched, rejections: rejections.size, pending, next: left && cursorAt(left.to), warning };
}
