// Trying a filter, a transform and a batch on the latest deliveries. Nothing is stored.

import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import { decode } from "../../payload/json";
import { batchKeyOf, orderKeyOf } from "../../payload/key";
import { warningOf } from "../../protocol/advice";
import { resolveBatch } from "../../protocol/batch";
import type { Checked } from "../../protocol/operations";
import type { Preview } from "../../protocol/schemas/preview";
import { iso } from "../../protocol/time";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import type { SummaryRow } from "../storage/deliveries";
import { timeOf } from "../storage/ids";
import { checkExpressions } from "./expressions";
import type { LongOperations, Uses } from "./types";
import { unseenPathsWarning } from "./unseen-paths";

type Context = Uses<"engine" | "share" | "deliveries" | "subjects" | "renderer">;
type Settings = Checked<"preview">;

const SAMPLES = 5;
const SAMPLE_LENGTH = 16_000;
/** A preview ends early after this many steps, of about 8 MiB each. */
const MAX_STEPS = 32;

/** The preview so far. `keyed` are the events that would be sent, newest first, each with its order key. */
type Progress = Omit<Preview, "groups"> & { keyed: [id: string, orderKey: string | null][] };

export const longPreviewOperations: LongOperations<"preview", Context> = {
  async preview(context, settings) {
    const { engine, deliveries } = context;
    checkExpressions(settings);
    const progress: Progress = { examined: 0, matched: 0, errors: [], samples: [], keyed: [] };
    let left = engine.commit(() => deliveries.summariesIn({ from: 0, to: NEVER }, settings.limit, true));
    for (let steps = 0; left.length > 0 && steps < MAX_STEPS; steps++) {
      left = engine.commit(() => {
        const budget = new Budget();
        let done = 0;
        while (done < left.length && !budget.isSpent)
          examine(context, settings, left[done++] as SummaryRow, progress, budget);
        return left.slice(done);
      });
      // This lets senders in between the steps.
      await scheduler.wait(0);
    }
    const { keyed, ...result } = progress;
    const cutShort = `These settings take much work on these events, so only the latest ${result.examined} were tried.`;
    const unseen = engine.commit(() => unseenPathsWarning(context, settings));
    return {
      ...result,
      groups: settings.batch ? groupsOf(keyed, settings) : [],
      warning: warningOf(left.length > 0 && cutShort, unseen),
    };
  },
};

function examine(context: Context, settings: Settings, summary: SummaryRow, progress: Progress, budget: Budget): void {
  const { share, deliveries, subjects, renderer } = context;
  const stored = deliveries.get(summary.seq);
  if (!stored) return;
  const row = share.shown(stored);
  if (share.isMasked) budget.spendBytes(row.size);
  const { id, webhook, eventType, size } = row;
  const tried = { id, webhook, eventType, receivedAt: iso(timeOf(row.seq)) };
  const subject = subjects.of(row, budget);
  budget.spendRows(1);
  progress.examined += 1;
  try {
    if (!passes(settings.filter, subject)) return;
    progress.matched += 1;
    const orderKey = orderKeyOf(settings, subject);
    const { event, body } = renderer.render(row, settings.transform, budget);
    progress.keyed.push([id, orderKey]);
    if (progress.samples.length === SAMPLES) return;
    const original = subject.read(({ utf8 }) => startOf(utf8));
    progress.samples.push({
      ...tried,
      size,
      original,
      resultSize: event.size,
      result: settings.transform ? startOf(body()) : original,
    });
  } catch (error) {
    if (!(error instanceof PayloadError)) throw error;
    progress.errors.push({ ...tried, error: error.message });
  }
}

function startOf(bytes: Uint8Array): string {
  return decode(bytes, 0, Math.min(bytes.length, 4 * SAMPLE_LENGTH)).slice(0, SAMPLE_LENGTH);
}

function groupsOf(keyed: Progress["keyed"], { batch }: Settings): Preview["groups"] {
  const { maxEvents } = resolveBatch(batch ?? {});
  const groups: Preview["groups"] = [];
  const open = new Map<string | null, string[]>();
  for (const [id, orderKey] of keyed.toReversed()) {
    const ids = open.get(orderKey);
    if (orderKey !== null && ids && ids.length < maxEvents) ids.push(id);
    else groups.push({ key: batchKeyOf(orderKey), ids: open.set(orderKey, [id]).get(orderKey) as string[] });
  }
  return groups;
}
