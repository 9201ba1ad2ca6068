import { once } from "node:events";
import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { ReceivedEvent } from "../../client/body";
import { Nack, Snooze } from "../../client/nack";
import { LIMITS } from "../../protocol/limits";
import { readFuture } from "../options/future";
import { safeJson, safeLine } from "../output/terminal";
import { type Run, signalAll, starterOf } from "./command";
import { type Destination, patiently } from "./destination";
import { SnoozeFiles } from "./snooze-files";

const LAST_WORDS_MS = 200;
/** A command that has timed out gets this long to tidy up, before it is killed. */
const GRACE_MS = 2000;

/** Runs a shell command for each event. What a sender wrote reaches it on stdin and in variables, never in its text. */
export function executor(command: string, timeoutMs: number | undefined, stopping: AbortSignal): Destination {
  const start = starterOf(command);
  const snoozeFiles = new SnoozeFiles();
  const running = new Set<Run>();
  const beingRead = new Set<Run>();
  process.once("exit", () => {
    for (const run of running) signalAll(run, "SIGKILL");
    for (const run of beingRead) run.letGo();
  });

  return async (event) => {
    const body = await patiently(event.bytes, stopping);
    const snoozeFile = snoozeFiles.next();
    const run = start(
      body,
      { ...process.env, ...variables(event), HOOKHOLD_SNOOZE: snoozeFile },
      event.replyBy !== undefined,
    );
    running.add(run);
    beingRead.add(run);
    let [reply, stderr] = [Buffer.alloc(0), Buffer.alloc(0)];
    run.stdout?.on("data", (bytes: Buffer) => {
      process.stdout.write(bytes);
      if (reply.length <= LIMITS.replyBytes) reply = Buffer.concat([reply, bytes]);
    });
    run.stderr.on("data", (bytes: Buffer) => {
      process.stderr.write(bytes);
      stderr = Buffer.concat([stderr, bytes]).subarray(-LIMITS.responseBytes);
    });
    const closed = Promise.allSettled([run.stdout, run.stderr].map((stream) => stream && finished(stream)));

    const cause = await failureOf(run, timeoutMs).finally(() => running.delete(run));
    // A process that the command left in the background may hold its output open for ever.
    const read = Promise.race([closed, sleep(LAST_WORDS_MS)]).then(() => {
      beingRead.delete(run);
      run.letGo();
    });
    const until = await snoozeFiles.take(snoozeFile);
    if (!cause && until !== undefined) throw new Snooze(await readFuture("$HOOKHOLD_SNOOZE", until));
    if (!cause && !event.replyBy) return { result: "exit 0" };
    await read;
    if (cause) throw new Nack(cause, { response: stderr.toString() });
    return { result: "exit 0", reply: new Response(reply, { headers: { "content-type": typeOf(reply) } }) };
  };
}

/** Waits for the command to end. Returns undefined if it succeeded. */
async function failureOf(run: Run, timeoutMs: number | undefined): Promise<string | undefined> {
  let isLate = false;
  let timer: NodeJS.Timeout | undefined;
  if (timeoutMs) {
    timer = setTimeout(() => {
      isLate = true;
      signalAll(run, "SIGTERM");
      timer = setTimeout(() => signalAll(run, "SIGKILL"), GRACE_MS);
    }, timeoutMs);
  }
  const [code, signal] = await once(run.child, "exit").finally(() => clearTimeout(timer));
  if (!isLate) return code === 0 ? undefined : signal ? `killed by ${signal}` : `exit ${code}`;
  // The shell may die of the signal before the program that it runs has tidied up.
  const until = performance.now() + GRACE_MS;
  while (signalAll(run, 0) && performance.now() < until) await sleep(20);
  signalAll(run, "SIGKILL");
  return `timed out after ${timeoutMs} ms`;
}

/** A command cannot name its output's type, and senders want it right: Slack for JSON, and Twilio for XML. */
function typeOf(output: Buffer): string {
  const text = output.toString().trim();
  try {
    if (/^[{[]/.test(text) && JSON.parse(text)) return "application/json";
  } catch {
    // Text may begin with a bracket too.
  }
  return `${/^<(\?xml|\w).*>$/s.test(text) ? "text/xml" : "text/plain"}; charset=utf-8`;
}

function variables(event: ReceivedEvent): Record<string, string> {
  return {
    HOOKHOLD_EVENT_ID: event.id,
    HOOKHOLD_EVENT_TYPE: safeLine(event.eventType ?? ""),
    HOOKHOLD_EXTERNAL_ID: safeLine(event.externalId ?? ""),
    HOOKHOLD_WEBHOOK: event.webhook,
    HOOKHOLD_PROVIDER: event.provider,
    HOOKHOLD_RECEIVED_AT: event.receivedAt,
    HOOKHOLD_ATTEMPT: String(event.attempt),
    HOOKHOLD_REPLAY: String(event.replay),
    HOOKHOLD_METHOD: event.method,
    HOOKHOLD_PATH: safeLine(event.path),
    HOOKHOLD_QUERY: safeLine(event.query),
    HOOKHOLD_HEADERS: safeJson(event.headers),
    ...(event.batch && {
      HOOKHOLD_BATCH_KEY: safeLine(event.batch.key ?? ""),
      HOOKHOLD_BATCH_SIZE: String(event.batch.ids.length),
    }),
    ...(event.replyBy && { HOOKHOLD_REPLY_BY: event.replyBy }),
  };
}
