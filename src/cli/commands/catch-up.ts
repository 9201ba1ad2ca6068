import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { Client } from "../../client/client";
import type { Source } from "../../protocol/schemas/catch-up";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { troublesWithSender } from "../../protocol/senders";
import { formatDuration, iso, parseTime } from "../../protocol/time";
import { senderOf } from "../../senders";
import type { Sender } from "../../senders/types";
import { type CaughtUp, catchUp } from "../connect/catch-up";
import { type ApiFlags, apiUrlOption, confirmedLink, requireWebhook } from "../connect/connected";
import { findToken, noToken } from "../connect/token";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags, timerDuration } from "../options/flags";
import { counted, printDone, printRecord } from "../output/print";
import { note, progress, warn } from "../output/terminal";
import { openSession } from "../session/session";

interface Flags extends ApiFlags, GlobalFlags {
  since?: string;
  dryRun?: boolean;
  includeDisabled?: boolean;
  wait?: number;
}

const WAIT_MS = 30_000;
/** A sender's log may lag by this much. */
const LAG_MS = 5 * 60_000;

/** Defines the subcommands `catch-up` and `dismiss-gaps`. */
export function defineCatchUp(webhooks: Command): void {
  const command = webhooks
    .command("catch-up <id>")
    .description("Have the sender send again what never arrived")
    .option("--since <time>", "a time, or an age such as 2h (default: all that the sender remembers)")
    .option("--dry-run", "only count what is missing")
    .option("--include-disabled", "also what was sent while the webhook was disabled")
    .option("--wait <duration>", "how long to wait for the events to arrive (default: 30s)", timerDuration);
  examples(apiUrlOption(command), "hookhold webhooks catch-up github --since 2h --dry-run");
  action<Flags>(command, run);

  const dismiss = webhooks.command("dismiss-gaps <id>").description("Stop showing that events may have been missed");
  action(dismiss, async (flags, id) => {
    const webhook = await (await openSession(flags)).client.dismissGaps({ id });
    await printDone(flags, webhook, `${webhook.id} no longer shows that events may have been missed.`);
  });
}

async function run(flags: Flags, typed: string): Promise<void> {
  const from = flags.since === undefined ? undefined : parseTime(flags.since, Date.now());
  if (from === null || (from ?? 0) > Date.now())
    throw new UsageError("--since: use a past time such as 2026-01-31T09:00:00Z, or an age such as 2h.");
  const since = from === undefined ? undefined : iso(from);
  const session = await openSession(flags);
  const client = session.quietClient;
  const webhook = await requireWebhook(session, typed);
  // The relay says why, if this webhook cannot catch up.
  await client.findMissing({ id: webhook.id, events: [] });
  const [sender, source] = [senderOf(webhook.provider) as Sender, webhook.source as Source];
  const { dryRun, includeDisabled } = flags;
  if (from !== undefined && from < Date.now() - sender.memoryMs - LAG_MS)
    warn(`${sender.name} keeps only ${formatDuration(sender.memoryMs)}, so it cannot send anything older again.`);

  const token = findToken(sender, source);
  if (!token && (dryRun || !webhook.catchesUp)) throw noToken(sender, source);
  if (!token) return byTheRelay(flags, client, await client.catchUp({ id: webhook.id, since, includeDisabled }));
  const link = confirmedLink(session, flags, sender, source, token);
  const result = await catchUp(link, webhook, { since, dryRun, includeDisabled, waitMs: flags.wait ?? WAIT_MS });
  const { listed, missing, requested } = result;
  await printRecord(flags, { listed, missing, requested });
  for (const warning of warningsOf(flags, sender, webhook, result)) warn(warning);
  if (result.lost > 0) process.exitCode = 1;
  else if (requested > 0 && !flags.json) note(requested === 1 ? "It has arrived." : "They have all arrived.", "green");
}

function warningsOf({ dryRun }: Flags, { name }: Sender, before: Webhook, result: CaughtUp): string[] {
  const { lost, refusal, whileDisabled, tooOld, elsewhere, webhook } = result;
  const isRecent = before.gaps.some(({ to }) => Date.now() - Date.parse(to) < LAG_MS);
  const gaps = troublesWithSender(webhook, String).find(({ kind }) => kind === "gaps");
  return [
    lost > 0 &&
      `${counted(lost, "event has", "events have")} not arrived. ${refusal ?? `${name}'s log of deliveries says why, unless it is only slow.`}`,
    whileDisabled > 0 &&
      `Left out: ${counted(whileDisabled, "event")} from while the webhook was disabled. To get those too, add --include-disabled.`,
    tooOld > 0 &&
      `Left out: ${counted(tooOld, "event")} older than the relay's identifiers, which may have arrived and been removed.`,
    elsewhere &&
      `${name} posts to ${elsewhere}, so only what it could not deliver there was looked for. If the relay has moved, connect it again.`,
    !dryRun && lost === 0 && gaps && `${webhook.id} ${gaps.title} still. ${gaps.text}`,
    !dryRun &&
      isRecent &&
      !webhook.catchesUp &&
      `${name} can list a request some minutes late, so run this once more in five minutes.`,
  ].filter((warning) => typeof warning === "string");
}

/** Follows the catch-up that the relay makes with its stored token. It goes on if this command ends. */
async function byTheRelay(flags: Flags, client: Client, started: Webhook): Promise<void> {
  progress("The relay is catching up with its own token");
  let [deadline, fewest] = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (; ; await sleep(250)) {
    const { catchingUp, lastCatchUp: last } = await client.getWebhook({ id: started.id });
    if (!last || last.at === started.lastCatchUp?.at) {
      if (catchingUp) continue;
      throw new Error("The webhook was changed meanwhile.");
    }
    const { listed, missing, requested, lost, awaited, error } = last;
    if (error) throw new Error(error);
    if (awaited < fewest) [deadline, fewest] = [Date.now() + (flags.wait ?? WAIT_MS), awaited];
    if (awaited > 0 && Date.now() < deadline) continue;
    await printRecord(flags, { listed, missing, requested });
    if (awaited + lost === 0) return;
    warn(
      `${counted(awaited + lost, "event has", "events have")} not arrived.${awaited > 0 ? " The relay goes on asking." : ""}`,
    );
    process.exitCode = 1;
    return;
  }
}
