// `hookhold wait`: it prints one event, however long that takes and however often the command is started.
import type { Command } from "commander";
import type { Client } from "../../client/client";
import { endOf, eventOf, findWait, startWait, type WaitSettings, WaitTimeout, type Watching } from "../../client/wait";
import type { Wait } from "../../protocol/schemas/waits";
import { errorCode, UsageError } from "../errors";
import { noteDisconnects } from "../listen/disconnects";
import { type FilterFlags, filterOf, filterOptions } from "../options/filter";
import { action, examples, type GlobalFlags, given, seconds } from "../options/flags";
import { readJsonText } from "../options/input";
import { printDone } from "../output/print";
import { note, safeJson, warn, write } from "../output/terminal";
import { wholeBody } from "../output/whole-body";
import { openSession, sending } from "../session/session";
import { interruption } from "../system/signals";

/** As the `timeout` command has it. */
const TIMED_OUT = 124;
const INTERRUPTED = 130;

interface WaitFlags extends FilterFlags, GlobalFlags {
  since?: string;
  timeout?: number;
  callback?: boolean;
  notify?: string;
  context?: string;
  wait: boolean;
}

export function define(command: Command): void {
  command.argument("[id]", "a name of your choice; with it, the same command takes up the same wait");
  filterOptions(command)
    .option("--since <time>", "also match an event that came first, from this time or age on")
    .option("--timeout <duration>", `give up after this long, and exit with ${TIMED_OUT} (default: 1d)`, seconds)
    .option("--callback", "wait for a request to a URL of the wait's own, in place of a filter")
    .option("--notify <consumer>", "this consumer gets an event when the wait ends")
    .option("--context <json|@file>", "any JSON of up to 8 KiB, which comes back in that event")
    .option("--no-wait", "only make the wait; with --callback, print its URL");
  examples(
    command,
    "hookhold wait ci-42 --webhook github --match workflow_run.id=42 --since 10m --timeout 6h",
    "url=$(hookhold wait image-7 --callback --no-wait)",
    "hookhold wait image-7",
  );
  action<WaitFlags>(command, run);
}

async function run(flags: WaitFlags, id?: string): Promise<void> {
  if (id === undefined && !flags.wait && !flags.notify)
    throw new UsageError("With --no-wait, give the wait an id, so that you can come back to it.");
  const session = await openSession(flags);
  const client = session.quietClient;
  const { since, timeout: timeoutSeconds, callback: url, notify } = flags;
  const settings: WaitSettings = given({ filter: await filterOf(flags), since, timeoutSeconds, url, notify });
  const context = flags.context === undefined ? undefined : await readJsonText("--context", flags.context);
  const signal = interruption();
  const disconnects = noteDisconnects();
  const watching = { signal, onDisconnect: disconnects.note, onWarning: warn };

  let wait: Wait | undefined;
  try {
    if (id !== undefined && Object.keys(settings).length === 0 && !context) wait = await existing(client, id, watching);
    else {
      const maker = context ? sending(session, { context }).quietClient : client;
      wait = await startWait(maker, { ...settings, id }, watching);
    }
    // A script would hand on the message in place of the URL.
    if (url && !wait.url) throw new Error(`The wait "${wait.id}" has no URL to show. ${wait.warning ?? ""}`);
    if (!flags.wait) return await printMade(flags, wait);
    if (wait.status === "waiting")
      note(`Waiting until ${wait.expiresAt}${wait.url ? ` for a request to ${wait.url}` : ""}`, "green");
    const event = eventOf(client, await endOf(client, wait, watching));
    await write(`${safeJson(event.body === null ? { ...event, ...wholeBody(await event.bytes()) } : event)}\n`);
  } catch (error) {
    if (!signal.aborted && !(error instanceof WaitTimeout)) throw error;
    process.exitCode = signal.aborted ? INTERRUPTED : TIMED_OUT;
    if (!signal.aborted) note((error as Error).message, "red");
    else if (id !== undefined && wait) note(`The wait goes on in the relay. \`hookhold waits cancel ${id}\` ends it.`);
    // Nobody can come back to a wait that has no name.
    else if (wait) await client.deleteWait({ id: wait.id });
  }
}

/** An id alone never makes a wait. A mistyped one would take the next event of any kind for its own. */
function existing(client: Client, id: string, watching: Watching): Promise<Wait> {
  return findWait(client, id, watching).catch((error: Error) => {
    if (errorCode(error) === "wait_not_found")
      error.message += " To make it, add a filter such as --event-type, or --callback.";
    throw error;
  });
}

function printMade(flags: GlobalFlags, wait: Wait): Promise<void> {
  if (wait.warning) warn(wait.warning);
  const state = {
    waiting: `is waiting until ${wait.expiresAt}`,
    matched: "has been matched",
    timed_out: "has timed out",
  };
  if (wait.url && wait.status !== "waiting")
    warn(`The wait "${wait.id}" ${state[wait.status]} already, so its URL takes no new event.`);
  return printDone(flags, wait, wait.url ?? `The wait "${wait.id}" ${state[wait.status]}.`);
}
