// MCP Events by polling. The client keeps the cursor, so this reads the history and stores nothing.

import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import { keepDigits } from "../../protocol/check";
import { RelayError } from "../../protocol/errors";
import type { EventArguments, Occurrence } from "../../protocol/schemas/subscriptions";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { DeliveryRow, SummaryRow } from "../storage/deliveries";
import { type SeqRange, seqAt } from "../storage/ids";
import { laterOf, type Place } from "../storage/schedule";
import { cursorFor, startOf } from "./event-cursor";
import { checkExpressions } from "./expressions";
import type { Operations, Uses } from "./types";

type Context = Uses<"clock" | "share" | "deliveries" | "schedule" | "search" | "subjects" | "renderer" | "occurrences">;
type Shaping = Pick<ConsumerRecord, "filter" | "transform" | "batch">;

const DEFAULT_EVENTS = 20;
const MAX_EVENTS = 100;
const ANSWER_BYTES = 1024 * 1024;

export const eventPollOperations: Operations<"pollEvents", Context> = {
  pollEvents(context, input) {
    const shaping = shapingOf(input.arguments);
    if (shaping.batch)
      throw new RelayError(400, "unsupported", "batch: a poll returns many events anyway. Leave it out, or subscribe.");
    const { truncated, ...start } = startOf(context, input);
    const most = Math.min(input.maxEvents ?? DEFAULT_EVENTS, MAX_EVENTS);
    const budget = new Budget();
    const events: Occurrence[] = [];
    let bytes = 0;
    const { hasMore, ...end } = readOn(context, start, most, budget, (row) => {
      if (events.length === most || bytes >= ANSWER_BYTES) return false;
      const json = occurrenceOf(context, row, shaping, budget);
      budget.spendLookups(2);
      bytes += json?.length ?? 0;
      if (json) events.push(JSON.parse(json, keepDigits) as Occurrence);
      return true;
    });
    return { events, cursor: cursorFor(context, end), truncated, hasMore };
  },
};

/** Offers `take` the events in the order in which they became due, until it leaves one or the budget is spent. */
function readOn(
  { share, deliveries, schedule, search }: Context,
  { from, released }: Place,
  expected: number,
  budget: Budget,
  take: (row: SummaryRow) => boolean,
): Place & { hasMore: boolean } {
  const read = (range: SeqRange, offer: typeof take): SeqRange | null =>
    search.run({ filter: {}, share, range, newestFirst: false, expected, onlyWithJob: false }, budget, offer);
  const takeUnlessLater = (row: SummaryRow): boolean => {
    // An import can bring a scheduled event whose release the cursor has passed. That one is taken here.
    if (!schedule.comesAfter(row.seq, released)) return take(row);
    budget.spendLookups(2);
    return true;
  };
  while (!budget.isSpent) {
    const next = schedule.releaseAfter(released);
    const to = Math.min(deliveries.lastSeq, next ? seqAt(next.deliverAt) - 1 : NEVER);
    const rest = read({ from, to }, takeUnlessLater);
    from = rest?.from ?? Math.max(from, to + 1);
    if (!rest && !next) return { from, released: laterOf(released, schedule.wholeAfter), hasMore: false };
    if (rest || !next || read({ from: next.seq, to: next.seq }, take)) break;
    released = next;
    budget.spendLookups(3);
  }
  return { from, released, hasMore: true };
}

/** The settings of a consumer that the arguments stand for. */
export function shapingOf({ transform = "summary", batch, ...filter }: EventArguments): Shaping {
  const shaping = {
    ...(Object.keys(filter).length > 0 && { filter }),
    ...(transform !== "none" && { transform }),
    ...(batch && { batch }),
  };
  checkExpressions(shaping);
  return shaping;
}

/** Undefined if the event does not pass the filter. One on which an expression errs is given with the error, and no body. */
function occurrenceOf(
  context: Context,
  summary: SummaryRow,
  { filter, transform }: Shaping,
  budget: Budget,
): string | undefined {
  const { share, deliveries, subjects, renderer, occurrences } = context;
  const masked = share.isMasked ? share.shown(deliveries.get(summary.seq) as DeliveryRow) : undefined;
  const row = (): DeliveryRow => masked ?? (deliveries.get(summary.seq) as DeliveryRow);
  budget.spendBytes(masked?.size ?? 0);
  try {
    if (!passes(filter, subjects.of(masked ?? summary, budget))) return undefined;
    return occurrences.of(renderer.render(row(), transform, budget), filter, {});
  } catch (error) {
    if (!(error instanceof PayloadError)) throw error;
    // The error's own text may quote the sender, so only the setting is named.
    const note = `The argument ${/^[\w.]+/.exec(error.message)?.[0]} erred on this event. The tool get_delivery shows the event.`;
    return occurrences.of(renderer.render(row(), null, budget), filter, { note });
  }
}
