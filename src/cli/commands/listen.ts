import { X509Certificate } from "node:crypto";
import { type Command, Option } from "commander";
import type { ReceivedEvent } from "../../client/body";
import { GiveBack, Snooze } from "../../client/nack";
import { RelayError } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { errorCode, UsageError } from "../errors";
import type { Destination } from "../listen/destination";
import { withEphemeralConsumer } from "../listen/ephemeral";
import { executor } from "../listen/exec";
import { type ForwardSettings, forwarder } from "../listen/forward";
import { printer } from "../listen/print";
import { receiver } from "../listen/receiver";
import { type FilterFlags, filterOf, filterOptions } from "../options/filter";
import { action, examples, type GlobalFlags, repeated, timerDuration, whole } from "../options/flags";
import { readFileOrStdin, readHeaders } from "../options/input";
import { targetUrl } from "../options/target-url";
import { eventLine } from "../output/print";
import { note, paint, progress, safeJson, safeLine } from "../output/terminal";
import { openSession } from "../session/session";
import { interruption } from "../system/signals";

interface ListenFlags extends GlobalFlags, FilterFlags {
  consumer?: string;
  ephemeral?: boolean;
  concurrency: number;
  window?: number;
  count?: number;
  untilEmpty?: boolean;
  timeout?: number;
  pingInterval?: number;
  exec?: string;
  forward?: string;
  header?: string[];
  cacert?: string;
  insecure?: boolean;
  resign: boolean;
  forwardedHeaders: boolean;
  target?: string;
  port?: number;
  path?: string;
}

const FORWARDING: string[] = [
  "forward",
  "target",
  "port",
  "path",
  "header",
  "cacert",
  "insecure",
  "resign",
  "forwardedHeaders",
];

const NO_DEFAULT =
  'This agent has no consumer "default". Name another with --consumer, ' +
  "or take your own copy of new events with: hookhold listen --ephemeral";

export function define(command: Command): void {
  command
    .option("--consumer <id>", 'whose events to take (default: "default")')
    .option("-f, --forward <url>", "send each event to this server; a 2xx acks it")
    .addOption(new Option("--exec <command>", "run this with the body on stdin; exit 0 acks").conflicts(FORWARDING))
    .option("--concurrency <count>", "events handled at once", whole(1, LIMITS.window), 1)
    .option("--timeout <duration>", "fail an attempt that takes longer (default: wait for ever)", timerDuration)
    .option("--count <count>", "exit after this many events", whole(1))
    .addOption(new Option("--until-empty", "exit when nothing is ready or running").conflicts("ephemeral"))
    .option("--window <count>", "events taken ahead of their acks (default: 64)", whole(1, LIMITS.window))
    .option("--ping-interval <duration>", "how often to check the connection (default: 10s)", timerDuration)
    .optionsGroup("Forwarding:")
    .option("-H, --header <line>", 'add "Name: value", or those in @FILE; repeatable', repeated)
    .option("--cacert <file>", "trust this certificate, for the target only")
    .option("--insecure", "do not check the target's certificate")
    .option("--no-resign", "keep the sender's signature, however old")
    .option("--no-forwarded-headers", "leave out X-Forwarded-*, Forwarded and X-Real-IP")
    .optionsGroup("As in smee:")
    .addOption(new Option("-t, --target <url>", "the same as --forward").conflicts("forward"))
    .addOption(new Option("-p, --port <port>", "forward to this local port").argParser(whole(1, 65_535)))
    .addOption(new Option("-P, --path <path>", "forward to this path on that port"))
    .optionsGroup("Your own copy of new events:")
    .addOption(new Option("--ephemeral", "use a consumer of your own, removed on exit").conflicts("consumer"));
  filterOptions(command);
  examples(
    command,
    "hookhold listen",
    "hookhold listen --forward http://localhost:3000/webhooks",
    "hookhold listen --consumer review --until-empty --exec ./review.sh",
    "hookhold listen --ephemeral --event-type 'invoice.*' --forward 3000",
    `hookhold listen --exec 'jq .action; echo "$HOOKHOLD_EVENT_TYPE"'`,
    `hookhold listen --exec './handle.sh || echo 2h > "$HOOKHOLD_SNOOZE"'`,
  );
  action(command, run);
}

async function forwardSettings(flags: ListenFlags): Promise<ForwardSettings | null> {
  const { port, path, header = [], cacert, insecure, resign, forwardedHeaders } = flags;
  const whole = flags.forward ?? flags.target;
  const byParts = port !== undefined || path !== undefined;
  if (whole !== undefined && byParts) throw new UsageError("Give a whole URL, or --port and --path, but not both.");
  if (whole === undefined && !byParts) {
    if (header.length > 0 || cacert || insecure || !resign || !forwardedHeaders) {
      throw new UsageError("That option needs --forward URL.");
    }
    return null;
  }
  const target = targetUrl(whole ?? `http://localhost:${port ?? 3000}/${(path ?? "").trim().replace(/^\//, "")}`);
  const ca = cacert === undefined ? undefined : await readCertificates(cacert);
  const consumer = flags.consumer ?? "default";
  return {
    consumer,
    target,
    headers: await readHeaders(header),
    ca,
    insecure,
    resign,
    forwardedHeaders,
    timeoutMs: flags.timeout,
  };
}

async function readCertificates(path: string): Promise<string> {
  const bytes = await readFileOrStdin(path);
  try {
    return bytes.includes("BEGIN CERTIFICATE") ? bytes.toString() : new X509Certificate(bytes).toString();
  } catch {
    throw new UsageError(`--cacert: ${path} holds no certificate.`);
  }
}

async function run(flags: ListenFlags): Promise<void> {
  // An unset shell variable would otherwise ack every event, having done nothing.
  if (flags.exec?.trim() === "") throw new UsageError("--exec is empty.");
  const filter = await filterOf(flags);
  if (filter !== undefined && !flags.ephemeral) throw new UsageError(filterAdvice(flags.consumer));
  const forward = await forwardSettings(flags);
  const session = await openSession(flags);
  const stopping = interruption();
  stopping.addEventListener("abort", () => note("Finishing what is running. Ctrl-C again stops at once.", "dim"));
  let destination: Destination;
  if (forward) destination = reported(forwarder(forward, session.client, stopping), process.stdout, flags);
  else if (flags.exec) destination = reported(executor(flags.exec, flags.timeout, stopping), process.stderr, flags);
  else destination = printer(flags.json === true, stopping);

  const where = forward ? `, forwarding to ${forward.target.origin}${forward.target.pathname}` : "";
  const reportsFailures = Boolean(forward || flags.exec);
  const signFor = forward?.resign ? forward.target.href : undefined;
  const listenAs = receiver({ ...flags, signFor, session, destination, where, reportsFailures, stopping });
  if (flags.ephemeral) return withEphemeralConsumer(session.client, filter, stopping, listenAs);
  await listenAs(flags.consumer ?? "default").catch((error: unknown) => {
    if (flags.consumer !== undefined || errorCode(error) !== "consumer_not_found") throw error;
    throw new RelayError(404, "consumer_not_found", NO_DEFAULT);
  });
}

function filterAdvice(consumer: string | undefined): string {
  const change = `To change what a consumer gets, use a manage token with: hookhold consumers update ${consumer ?? "default"}`;
  const fix = consumer === undefined ? "Add --ephemeral" : "Use --ephemeral in place of --consumer";
  return `A filter needs a consumer of its own. ${fix}, for a filtered copy of new events. ${change}`;
}

/** Wraps a destination so that each event prints one line with its result. */
function reported(destination: Destination, stream: NodeJS.WriteStream, { json }: GlobalFlags): Destination {
  return async (event) => {
    const start = performance.now();
    const print = (ok: boolean, result: string): void => {
      const latencyMs = Math.round(performance.now() - start);
      const { id, webhook, eventType, attempt } = event;
      const line = json
        ? safeJson({ id, webhook, eventType, attempt, ok, result, latencyMs })
        : `${eventLine(event, new Date().toISOString())}  ${paint(ok ? "green" : "red", safeLine(result), stream)}  ${latencyMs} ms${again(event)}`;
      progress("");
      stream.write(`${line}\n`);
    };
    try {
      const handled = await destination(event);
      print(true, handled.result);
      return handled;
    } catch (error) {
      if (!(error instanceof GiveBack)) print(error instanceof Snooze, (error as Error).message);
      throw error;
    }
  };
}

function again({ attempt, replay }: ReceivedEvent): string {
  return `${replay ? "  replay" : ""}${attempt > 1 ? `  attempt ${attempt}` : ""}`;
}
