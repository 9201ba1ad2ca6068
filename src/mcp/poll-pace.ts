// How soon a client of MCP Events should poll again. Each poll is two requests to its mailbox, so one that has had
// nothing for long is told to come less often. The relay stores nothing for it: its cursor says since when that is.

const MIN_POLL_MS = 5000;
const MAX_POLL_MS = 300_000;
/** An event is late by at most this share of the quiet time before it. */
const SHARE_OF_QUIET = 1 / 10;
const WITH_TIME = /^(.+)-([0-9a-z]{1,11})$/s;

/** A client's cursor as the API knows it. Anything else passes through, so that the API refuses it in its own words. */
export function apiCursor(cursor: unknown): unknown {
  return typeof cursor === "string" ? (WITH_TIME.exec(cursor)?.[1] ?? cursor) : cursor;
}

/** `asked` is the cursor that the client came with. */
export function paced<Poll extends { cursor: string; events: unknown[] }>(
  poll: Poll,
  asked: unknown,
  now: number,
): Poll & { nextPollMs: number } {
  const since = poll.events.length === 0 && typeof asked === "string" ? WITH_TIME.exec(asked)?.[2] : undefined;
  const quietSince = since ? Math.min(now, Number.parseInt(since, 36)) : now;
  const nextPollMs = Math.min(MAX_POLL_MS, Math.max(MIN_POLL_MS, Math.round((now - quietSince) * SHARE_OF_QUIET)));
  return { ...poll, cursor: `${poll.cursor}-${quietSince.toString(36)}`, nextPollMs };
}
