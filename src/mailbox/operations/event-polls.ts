// MCP Events by polling. The client keeps the cursor, so this reads the history and stores nothing.
import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import { keepDigits } from "../../protocol/check";
import { RelayError } from "../../protocol/errors";
import type { Checked } from "../../protocol/operations";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { EventArguments, Occurrence } from "../../protocol/schemas/subscriptions";
import { Budget } from "../queue/budget";
import type { ConsumerRecord } from "../storage/consumers";
import type { DeliveryRow, SummaryRow } from "../storage/deliveries";
import { seqAt } from "../storage/ids";
import { checkExpressions } from "./expressions";
import type { Operations, Uses } from "./types";

type Context = Uses<"clock" | "share" | "deliveries" | "search" | "subjects" | "renderer" | "occurrences">;
type Shaping = Pick<ConsumerRecord, "filter" | "transform" | "batch">;

const DEFAULT_EVENTS = 20;
const MAX_EVENTS = 100;
const ANSWER_BYTES = 1024 * 1024;

export const eventPollOperations: Operations<"pollEvents", Context> = {
  pollEvents(context, input) {
    const { share, deliveries, search } = context;
    const shaping = shapingOf(input.arguments);
    if (shaping.batch)
      throw new RelayError(400, "unsupported", "batch: a poll returns many events anyway. Leave it out, or subscribe.");
    const { from, truncated } = startOf(context, input);
    const most = Math.min(input.maxEvents ?? DEFAULT_EVENTS, MAX_EVENTS);
    const budget = new Budget();
    const events: Occurrence[] = [];
    let bytes = 0;
    const range = { from, to: deliveries.lastSeq };
    const rest = search.run(
      { filter: {}, share, range, newestFirst: false, expected: most, onlyWithJob: false },
      budget,
      (row) => {
        if (events.length === most || bytes >= ANSWER_BYTES) return false;
        const json = occurrenceOf(context, row, shaping, budget);
        budget.spendLookups(2);
        bytes += json?.length ?? 0;
        if (json) events.push(JSON.parse(json, keepDigits) as Occurrence);
        return true;
      },
    );
    return { events, cursor: cursorAt(rest ? rest.from - 1 : range.to), truncated, hasMore: rest !== null };
  },
};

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

/** The first seq that a client with this cursor is to get, and whether it may have missed any before that. */
export function startOf(
  { clock, deliveries }: Uses<"clock" | "deliveries">,
  { cursor, maxAgeMs }: Pick<Checked<"pollEvents">, "cursor" | "maxAgeMs">,
): { from: number; truncated: boolean } {
  const { lastSeq, wholeAfter } = deliveries;
  if (!cursor) return { from: lastSeq + 1, truncated: false };
  const after = cursorPosition(cursor);
  // A cursor beyond the end is from before a restore, or from another relay.
  if (after > lastSeq) return { from: lastSeq + 1, truncated: true };
  const from = Math.max(after + 1, seqAt(clock.now - (maxAgeMs ?? clock.now)));
  return { from, truncated: wholeAfter > after || (deliveries.firstSeqFrom(after + 1) ?? from) < from };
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
