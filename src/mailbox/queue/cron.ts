// The times of a digest: a batch whose groups are ready by a cron pattern.
import { Cron } from "croner";
import { invalid } from "../../protocol/errors";
import { timeZoneOf } from "../../protocol/future";
import type { Batch } from "../../protocol/schemas/consumers";
import { messageOf } from "../../runtime/log";
import { NEVER } from "../storage/clock";

/** The first of the batch's times that is later than `time`. */
export function nextCronTime({ cron = "", timeZone = "UTC" }: Batch, time: number): number {
  const pattern = new Cron(cron, { timezone: timeZoneOf("batch.timeZone", timeZone), mode: "5-or-6-parts" });
  return pattern.nextRun(new Date(time))?.getTime() ?? NEVER;
}

/** The longest time between two of the batch's next few times. A week has eight of a daily digest's. */
export function longestGap(batch: Batch, now: number): number {
  const times = [nextCronTime(batch, now)];
  while (times.length < 8 && times.at(-1) !== NEVER) times.push(nextCronTime(batch, times.at(-1) as number));
  return Math.max(0, ...times.slice(1).map((time, index) => time - (times[index] as number)));
}

/** Throws a 400 unless the batch has times that come, or has none. */
export function checkCron(batch: Batch, now: number): void {
  const { cron, timeZone, quietMs, maxWaitMs } = batch;
  if (timeZone !== undefined) timeZoneOf("batch.timeZone", timeZone);
  if (cron === undefined) {
    if (timeZone !== undefined) throw invalid("batch.timeZone", "is for `cron`. Set that too, or leave the zone out");
    return;
  }
  if (quietMs !== undefined || maxWaitMs !== undefined)
    throw invalid("batch.cron", "says when a group is ready, so leave out the quiet time and the longest wait");
  const next = 'Use five fields, such as "0 9 * * mon-fri" for 9:00 on working days';
  // The library would take a text with a colon for a single date.
  if (cron.includes(":")) throw invalid("batch.cron", `is not a cron pattern. ${next}`);
  let first: number;
  try {
    first = nextCronTime(batch, now);
  } catch (error) {
    throw invalid(
      "batch.cron",
      `is not a cron pattern (${messageOf(error).replace(/^CronPattern: |\.$/g, "")}). ${next}`,
    );
  }
  if (first === NEVER) throw invalid("batch.cron", `names a time that never comes. ${next}`);
}
