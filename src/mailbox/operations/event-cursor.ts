// The cursors of MCP Events. A poll gets an event when it arrives, or else when its `deliverAt` comes. So once an agent
// has scheduled an event, a poll's cursor holds two things: the last seq that it read, and the last release.
import { invalid } from "../../protocol/errors";
import type { Checked } from "../../protocol/operations";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import { seqAt, timeOf } from "../storage/ids";
import { isAfter, laterOf, type Place } from "../storage/schedule";
import type { Uses } from "./types";

/** Where a client with this cursor is to go on, and whether it may have missed any events before that. */
export function startOf(
  { clock, deliveries, schedule }: Uses<"clock" | "deliveries" | "schedule">,
  { cursor, maxAgeMs }: Pick<Checked<"pollEvents">, "cursor" | "maxAgeMs">,
): Place & { truncated: boolean } {
  const { lastSeq, wholeAfter } = deliveries;
  const given = cursor ? placeOf(cursor) : undefined;
  // A cursor beyond the end is from before a restore, or from another relay.
  if (!given || given.from > lastSeq + 1)
    return { from: lastSeq + 1, released: schedule.lastRelease(), truncated: given !== undefined };

  const oldest = clock.now - (maxAgeMs ?? clock.now);
  const from = Math.max(given.from, seqAt(oldest));
  const released = laterOf(given.released, { deliverAt: oldest, seq: 0 });
  const isAnyGone = wholeAfter >= given.from || isAfter(schedule.wholeAfter, given.released);
  const isAnyTooOld =
    (deliveries.firstSeqFrom(given.from) ?? from) < from ||
    isAfter(released, schedule.releaseAfter(given.released) ?? released);
  return { from, released, truncated: isAnyGone || isAnyTooOld };
}

export function cursorFor({ schedule }: Uses<"schedule">, { from, released }: Place): string {
  const positions = schedule.isUsed ? [from - 1, released.deliverAt, released.seq] : [from - 1];
  return positions.map(cursorAt).join(".");
}

/** Only a poll's cursor has one. A subscription's needs none, as it stays behind its scheduled events until they are settled. */
export function hasRelease(cursor: string | null | undefined): boolean {
  return cursor?.includes(".") ?? false;
}

function placeOf(cursor: string): Place {
  const parts = cursor.split(".");
  if (parts.includes("") || (parts.length !== 1 && parts.length !== 3))
    throw invalid("cursor", "is not the `cursor` of an earlier answer");
  const [after = 0, deliverAt = timeOf(after), seq = 0] = parts.map(cursorPosition);
  return { from: after + 1, released: { deliverAt, seq } };
}
