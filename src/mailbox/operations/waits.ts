// Making, reading and cancelling waits.
import { Buffer } from "node:buffer";
import { isDeepStrictEqual } from "node:util";
import { callbackKey } from "../../contract/arrival";
import { warningOf } from "../../protocol/advice";

import { invalid, notFound, RelayError } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import type { Checked, Output } from "../../protocol/operations";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { StoredWait } from "../../protocol/schemas/waits";
import { parseTime } from "../../protocol/time";
import { randomId } from "../../runtime/random";
import { isInPortal, ONLY_PUBLISHED } from "../access/share";
import { noRoomToLend, takesRoom } from "../intake/loans";
import type { WaitRow } from "../storage/waits";
import type { Looking } from "../waits/look-back";

import { checkExpressions } from "./expressions";
import type { LongOperations, Operations, Uses } from "./types";
import { isOwn, maySee, type WaitViewContext, waitSummary, waitView } from "./wait-view";

type Context = WaitViewContext & Uses<"engine" | "clock" | "caller" | "shares" | "waitTable" | "lookBack">;
type Settings = StoredWait["settings"];

/** A call looks through history for this many steps, well inside an object's 30 seconds of CPU. */
const SINCE_STEPS = 200;
const EARLIER_STEPS = 8;
const EARLIER_MS = 300_000;

export const waitOperations: Operations<"getWait" | "listWaits" | "deleteWait", Context> = {
  getWait: (context, { id }) => waitView(context, visibleWait(context, id)),

  listWaits(context, { status, limit, cursor }) {
    const { waitTable, share, party } = context;
    const rows = waitTable.list(cursorPosition(cursor), limit + 1, {
      status,
      party: share.isWhole ? undefined : party,
    });
    const following = rows[limit];
    return {
      data: rows.slice(0, limit).map((wait) => waitSummary(context, wait)),
      next: following ? cursorAt(following.position) : null,
    };
  },

  deleteWait(context, { id }) {
    const wait = visibleWait(context, id);
    if (!isOwn(context, wait))
      throw new RelayError(403, "forbidden", "Another token made this wait. Only it, or the owner, can cancel it.");
    context.waits.delete(wait);
    return { id: wait.id, deleted: true, status: wait.status };
  },
};

export const longWaitOperations: LongOperations<"putWait", Context> = {
  /** Nothing is stored until history has been searched, so a call that is cut short can be made again. */
  async putWait(context, input) {
    const { engine, share, party } = context;
    const settings = settingsOf(input);
    const now = Date.now() - input.retriedAfterMs;
    const since = settings.since === undefined ? now - EARLIER_MS : (parseTime(settings.since, now) as number);
    const looking: Looking = { wait: { party, settings }, share, since, doneTo: 0, held: [] };
    for (let steps = 1; ; steps++) {
      const answer = engine.commit(() => step(context, input.id, looking, steps));
      if (answer) return answer;
      await scheduler.wait(0);
    }
  },
};

/** The step that reaches the newest delivery also stores the wait, so no event can come between the two. */
function step(context: Context, id: string, looking: Looking, steps: number): Output<"putWait"> | undefined {
  const { clock, caller, party, shares, waits, lookBack } = context;
  const { settings } = looking.wait;
  // The token may have been revoked during the search.
  shares.tokenOf(caller?.id);
  const existing = waits.get(id);
  if (existing) return { ...waitView(context, sameOrThrow(context, existing, settings)), created: false };
  check(context, settings, looking.since);
  const isDone = settings.url || lookBack.step(looking);
  if (!isDone && steps < (settings.since ? SINCE_STEPS : EARLIER_STEPS)) return undefined;
  if (!isDone && settings.since)
    throw invalid("since", "reaches over more events than one call can search. Give a later time");

  const secret = randomId(32);
  const callback = settings.url && { key: callbackKey(secret), secret };
  const problem = settings.since && looking.problem;
  const made = { id, uid: randomId(16), settings, party, madeBy: caller?.id, createdAt: clock.now, callback, problem };
  const notifiedCreatedAt = settings.notify ? context.share.requireConsumer(settings.notify).createdAt : undefined;
  const earlier = settings.since ? undefined : looking.found?.id;
  const started = waits.start({ ...made, earlier, notifiedCreatedAt, status: "waiting" });
  const view = waitView(context, settings.since && looking.found ? waits.end(started, looking.found) : started);

  const warning = warningOf(
    view.warning,
    !isDone && "Too many events came in the last five minutes to tell whether one of them matches.",
  );
  return { ...view, created: true, warning };
}

/** What is left out, null, false or empty is all the same, so that the same call is known however it is spelt. */
function settingsOf({ filter, since, timeoutSeconds, url, notify, context }: Checked<"putWait">): Settings {
  const parts = Object.entries(filter ?? {}).filter(([, part]) => Object.keys(part ?? {}).length > 0);
  const settings = JSON.stringify({
    filter: parts.length > 0 ? Object.fromEntries(parts) : undefined,
    since: since?.trim() ?? undefined,
    timeoutSeconds,
    url: url || undefined,
    notify: notify ?? undefined,
    context: context === "null" ? undefined : context,
  });
  return JSON.parse(settings) as Settings;
}

/** Throws unless a wait can have these settings. */
function check({ clock, share, party, quota }: Context, settings: Settings, since: number): void {
  const { filter, url, notify, context = "" } = settings;
  if (url && (filter || settings.since))
    throw invalid("url", "the first request to a wait's own URL ends it, so leave out the filter and `since`");
  if (since > clock.now + EARLIER_MS)
    throw invalid("since", "is in the future. Give a past time, or an age such as 10m");
  for (const [field, json] of [
    ["filter", JSON.stringify(filter ?? {})],
    ["context", context],
  ] as const)
    if (Buffer.byteLength(json) > LIMITS.waitFieldBytes) throw invalid(field, "is over the limit of 8 KiB");
  checkExpressions({ filter });
  const consumer = notify === undefined ? undefined : share.requireConsumer(notify);
  if (consumer && isInPortal(consumer)) throw invalid("notify", ONLY_PUBLISHED);
  if (consumer && takesRoom(consumer) && !quota.canLend(party, context.length)) throw noRoomToLend();
}

function sameOrThrow(context: Context, wait: WaitRow, settings: Settings): WaitRow {
  const settingOf = (all: Settings, name: keyof Settings): unknown =>
    name === "context" ? JSON.parse(all.context ?? "null") : all[name];
  const names = Object.keys({ ...wait.settings, ...settings }) as (keyof Settings)[];
  const differing = names.filter(
    (name) => !isDeepStrictEqual(settingOf(wait.settings, name), settingOf(settings, name)),
  );
  // A live wait goes when its maker is revoked, and sees only what its maker sees. So nobody else can rely on it.
  const isOthers =
    wait.party !== context.party && (wait.status === "waiting" || wait.callback || !maySee(context, wait));
  if (!isOthers && differing.length === 0) return wait;
  const why = isOthers
    ? "belongs to another token. Choose another id"
    : `has another ${differing.join(" and ")}. Cancel it first, or choose another id`;
  throw new RelayError(409, "wait_exists", `id: the wait "${wait.id}" exists already, and ${why}.`);
}

function visibleWait(context: Context, id: string): WaitRow {
  const wait = context.waits.get(id);
  if (wait && maySee(context, wait)) return wait;
  const { message } = notFound("wait", id);
  throw new RelayError(404, "wait_not_found", `${message} It may have been cancelled, or have ended over 7 days ago.`);
}
