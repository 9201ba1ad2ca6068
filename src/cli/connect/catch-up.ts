// Catching up with the user's own token. This reads the sender's log, and the relay says only which events it lacks.
import { setTimeout as sleep } from "node:timers/promises";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { iso, parseTime } from "../../protocol/time";
import { wholeLogSince } from "../../senders";
import { SenderError } from "../../senders/error";
import { requireHook, requireSending } from "../../senders/hooks";
import type { Hook, LoggedEvent, SenderLog } from "../../senders/types";
import { counted } from "../output/print";
import { note, progress, warn } from "../output/terminal";
import { type Link, waitFor } from "./link";

const POLL_MS = 250;
const BATCH = 1000;
const RETRIES_WAIT_MS = 10_000;

export interface CatchUpWishes {
  since?: string;
  includeDisabled?: boolean;
  dryRun?: boolean;
  /** How long to wait for the next event to arrive. */
  waitMs: number;
}

export interface CaughtUp {
  listed: number;
  missing: number;
  requested: number;
  lost: number;
  whileDisabled: number;
  tooOld: number;
  /** Why the sender last refused to send an event again. */
  refusal?: string;
  /** Where the sender posts, if that is not the webhook's URL. */
  elsewhere?: string;
  webhook: Webhook;
}

export async function catchUp(link: Link, webhook: Webhook, wishes: CatchUpWishes): Promise<CaughtUp> {
  const { client, sender, api } = link;
  const { id, url, createdAt, gaps } = webhook;
  const startedAt = (await client.findMissing({ id, events: [] })).at;
  const now = Date.parse(startedAt);
  const whole = wholeLogSince(
    sender,
    Date.parse(createdAt),
    gaps.map(({ from }) => Date.parse(from)),
    now,
  );
  const since = wishes.since === undefined ? whole : (parseTime(wishes.since, now) as number);
  const hook = requireSending(requireHook(sender, await sender.list(api), api.source, url));

  const events = await readLog(link, hook, since);
  const judge = async (some: LoggedEvent[]): Promise<Record<"missing" | "whileDisabled" | "tooOld", LoggedEvent[]>> => {
    const verdicts = { missing: [] as LoggedEvent[], whileDisabled: [] as LoggedEvent[], tooOld: [] as LoggedEvent[] };
    for (let start = 0; start < some.length; start += BATCH) {
      const batch = some.slice(start, start + BATCH).map(({ ref: _, ...event }) => event);
      const { includeDisabled } = wishes;
      const answer = await client.findMissing({
        id,
        events: batch,
        hookUrl: hook.url,
        hookSince: hook.since,
        includeDisabled,
      });
      for (const name of ["missing", "whileDisabled", "tooOld"] as const)
        verdicts[name].push(...answer[name].map((one) => events.get(one) as LoggedEvent));
    }
    return verdicts;
  };
  const { missing, whileDisabled, tooOld } = await judge([...events.values()].reverse());
  const found = { listed: events.size, missing: missing.length };
  const rest = {
    whileDisabled: whileDisabled.length,
    tooOld: tooOld.length,
    elsewhere: hook.url === url ? undefined : hook.url,
  };
  if (wishes.dryRun) return { ...found, ...rest, requested: 0, lost: 0, webhook };

  const { asked, refusal } = await askFor(link, hook, missing);
  let awaited = asked;
  for (let deadline = Date.now() + wishes.waitMs; awaited.length > 0 && Date.now() < deadline; ) {
    progress(`Waiting for ${counted(awaited.length, "event")}`);
    await sleep(POLL_MS);
    const still = (await judge(awaited)).missing;
    if (still.length < awaited.length) deadline = Date.now() + wishes.waitMs;
    awaited = still;
  }
  const counts = { ...found, requested: asked.length, lost: (await judge(missing)).missing.length };
  const after = await client.reportCatchUp({
    id,
    since: iso(since),
    startedAt,
    hookUrl: hook.url,
    logFrom: hook.logFrom,
    ...counts,
  });
  return { ...counts, ...rest, refusal, webhook: after };
}

/** A sender that retries gives up on a hook that is removed. So the hook in its place asks for what that one was owed. */
export async function takeOverRetries(link: Link, webhook: Webhook): Promise<void> {
  const { name, retriesMs } = link.sender;
  if (!retriesMs) return;
  const trouble = await catchUp(link, webhook, { since: `${retriesMs}ms`, waitMs: RETRIES_WAIT_MS }).then(
    ({ requested, lost }) => {
      if (requested > 0) note(`${name} was asked for ${counted(requested, "event")} that the old endpoint had missed.`);
      return lost > 0 && `${counted(lost, "event has", "events have")} not arrived yet.`;
    },
    (error: Error) => error.message,
  );
  if (trouble)
    warn(
      `${name} does not retry what the old endpoint missed. ${trouble} Try: hookhold webhooks catch-up ${webhook.id}`,
    );
}

/** By id, newest first. */
async function readLog({ sender, api }: Link, hook: Hook, since: number): Promise<Map<string, LoggedEvent>> {
  const events = new Map<string, LoggedEvent>();
  for (let cursor: string | undefined; ; ) {
    const page = await (sender.log as SenderLog).page(api, hook, since, cursor);
    for (const event of page.events)
      events.set(event.id, { ...event, isDelivered: event.isDelivered || Boolean(events.get(event.id)?.isDelivered) });
    progress(`${counted(events.size, "event")} listed`);
    if (page.next === undefined || page.next === cursor) return events;
    cursor = page.next;
  }
}

async function askFor(
  { sender, api }: Link,
  hook: Hook,
  events: LoggedEvent[],
): Promise<{ asked: LoggedEvent[]; refusal?: string }> {
  const log = sender.log as SenderLog;
  const { burst, pauseMs } = log.pace(api.source);
  const asked: LoggedEvent[] = [];
  let refusal: string | undefined;
  for (const [index, event] of events.entries()) {
    if (index > 0 && index % burst === 0) await waitFor(sender, pauseMs);
    progress(`Asking for ${index + 1} of ${events.length}`);
    try {
      await log.resend(api, hook, event.ref);
      asked.push(event);
    } catch (error) {
      if (!(error instanceof SenderError)) throw error;
      if (error.problem === "refused" || error.problem === "not_found") refusal = error.message;
      else
        throw new Error(
          `${error.message} ${asked.length} of ${events.length} missing events were asked for. Another run asks for the rest.`,
        );
    }
  }
  return { asked, refusal };
}
