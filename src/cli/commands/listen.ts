import { X509Certificate } from "node:crypto";
import { type Command, Option } from "commander";
import type { ReceivedEvent } from "../../client/body";
import { listen } from "../../client/listen";
import { GiveBack } from "../../client/nack";
import { LIMITS } from "../../protocol/limits";
import { UsageError } from "../errors";
import { CannotGoOn, type Destination } from "../listen/destination";
import { noteDisconnects } from "../listen/disconnects";
import { executor } from "../listen/exec";
import { type ForwardSettings, forwarder } from "../listen/forward";
import { printer } from "../listen/print";
import { action, examples, type GlobalFlags, repeated, timerDuration, whole } from "../options/flags";
import { parseHeaders, readFileOrStdin } from "../options/input";
import { targetUrl } from "../options/target-url";
import { counted, eventLine } from "../output/print";
import { note, paint, progress, safeJson, safeLine } from "../output/terminal";
import { openSession } from "../session/session";
import { interruption } from "../system/signals";

interface ListenFlags extends GlobalFlags {
  consumer: string;
  concurrency: number;
  window?: number;
  count?: number;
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

export function define(command: Command): void {
  command
    .option("--consumer <id>", "whose events to take", "default")
    .option("-f, --forward <url>", "send each event to this server; a 2xx acks it")
    .addOption(new Option("--exec <command>", "run this with the body on stdin; exit 0 acks").conflicts(FORWARDING))
    .option("--concurrency <count>", "events handled at once", whole(1, LIMITS.window), 1)
    .option("--timeout <duration>", "fail an attempt that takes longer (default: wait for ever)", timerDuration)
    .option("--count <count>", "exit after this many events", whole(1))
    .option("--window <count>", "events taken ahead of their acks (default: 64)", whole(1, LIMITS.window))
    .option("--ping-interval <duration>", "how often to check the connection (default: 10s)", timerDuration)
    .optionsGroup("Forwarding:")
    .option("-H, --header <line>", 'add "Name: value"; repeatable', repeated)
    .option("--cacert <file>", "trust this certificate, for the target only")
    .option("--insecure", "do not check the target's certificate")
    .option("--no-resign", "keep the sender's signature, however old")
    .option("--no-forwarded-headers", "leave out X-Forwarded-*, Forwarded and X-Real-IP")
    .optionsGroup("As in smee:")
    .addOption(new Option("-t, --target <url>", "the same as --forward").conflicts("forward"))
    .addOption(new Option("-p, --port <port>", "forward to this local port").argParser(whole(1, 65_535)))
    .addOption(new Option("-P, --path <path>", "and this path"));
  examples(
    command,
    "hookhold listen",
    "hookhold listen --forward http://localhost:3000/webhooks",
    `hookhold listen --exec 'jq .action; echo "$HOOKHOLD_EVENT_TYPE"'`,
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
  return { target, headers: parseHeaders(header), ca, insecure, resign, forwardedHeaders, timeoutMs: flags.timeout };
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
  const forward = await forwardSettings(flags);
  const session = await openSession(flags);
  const stopping = interruption();
  let destination: Destination;
  if (forward) destination = reported(forwarder(forward, session.client, stopping), process.stdout, flags);
  else if (flags.exec) destination = reported(executor(flags.exec, flags.timeout, stopping), process.stderr, flags);
  else destination = printer(flags.json === true, stopping);

  const disconnects = noteDisconnects();
  const { count = Number.POSITIVE_INFINITY, consumer, concurrency, window } = flags;
  let started = 0;
  let backlog = 0;
  let obstacle: CannotGoOn | undefined;

  const listener = listen(
    {
      ...session,
      consumer,
      concurrency,
      window: window ?? (count < 64 ? count : undefined),
      pingIntervalMs: flags.pingInterval || undefined,
      onDisconnect: disconnects.note,
      onConnect({ agent, consumer, pending }) {
        disconnects.reset();
        backlog = pending;
        const where = forward ? `, forwarding to ${forward.target.origin}${forward.target.pathname}` : "";
        note(`Listening as ${agent}/${consumer}${where}. ${counted(pending, "event")} waiting.`, "green");
      },
      onError(error, event) {
        if (!event || !(forward || flags.exec)) note((error as Error).message, "red");
      },
    },
    async (event) => {
      if (stopping.aborted || started >= count) throw new GiveBack();
      if (++started === count) void listener.close();
      try {
        await destination(event);
      } catch (error) {
        if (error instanceof CannotGoOn) obstacle = error;
        throw error;
      } finally {
        if (backlog > 0) progress(--backlog > 0 ? `${counted(backlog, "event")} to go` : "");
      }
    },
  );
  stopping.addEventListener("abort", () => {
    note("Finishing what is running. Ctrl-C again stops at once.", "dim");
    void listener.close();
  });
  await listener.closed;
  if (obstacle) throw obstacle;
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
        : `${eventLine(event)}  ${paint(ok ? "green" : "red", safeLine(result), stream)}  ${latencyMs} ms${again(event)}`;
      progress("");
      stream.write(`${line}\n`);
    };
    try {
      const result = await destination(event);
      print(true, result);
      return result;
    } catch (error) {
      if (!(error instanceof GiveBack)) print(false, (error as Error).message);
      throw error;
    }
  };
}

function again({ attempt, replay }: ReceivedEvent): string {
  return `${replay ? "  replay" : ""}${attempt > 1 ? `  attempt ${attempt}` : ""}`;
}
