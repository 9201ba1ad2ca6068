import type { ReceivedEvent } from "../../client/body";
import { type Client, rootCause } from "../../client/client";
import { Nack } from "../../client/nack";
import { decoded } from "../../payload/codings";
import { charsetOf, textOf } from "../../payload/text";
import { describeStatus, forwardHeaders, forwardUrl, isForwardedHeader } from "../../protocol/forward";
import { LIMITS } from "../../protocol/limits";
import { errorCode } from "../errors";
import { note, warn } from "../output/terminal";
import { queueWarning } from "../output/warnings";
import { CannotGoOn, type Destination, patiently, pause } from "./destination";
import { type Answer, LocalServer, type Trust } from "./local-http";

export interface ForwardSettings extends Trust {
  /** Whose transform a signature has to cover. */
  consumer: string;
  target: URL;
  headers: Record<string, string>;
  resign: boolean;
  forwardedHeaders: boolean;
  timeoutMs?: number;
}

const NOT_LISTENING = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL)$/;
const UNTRUSTED = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/;
const ANSWER_BODY_MS = 1000;
const POLL_MS = 250;
const SIGNING_MS = 15_000;

/** Sends each event on to a local server, as its sender would have. */
export function forwarder(settings: ForwardSettings, client: Client, stopping: AbortSignal): Destination {
  const { target, timeoutMs } = settings;
  const server = new LocalServer(target, settings);
  let waiting: Promise<void> | undefined;

  async function untilListening(): Promise<void> {
    note(`Nothing is listening at ${target.origin} yet. Events wait, and no attempt is used.`, "yellow");
    do await pause(POLL_MS, stopping);
    while (!(await server.isListening()));
    waiting = undefined;
  }

  /** The signature that came with the event serves once. After a wait for the target, it may be too old. */
  async function signature(event: ReceivedEvent, url: string): Promise<Record<string, string>> {
    const { id, transformed, signature: given } = event;
    event.signature = undefined;
    if (given?.warning) queueWarning(given.warning);
    if (given || !settings.resign) return given?.headers ?? {};
    const consumer = transformed && settings.consumer;
    const sign = () => client.signDelivery({ id, url, consumer }, { signal: AbortSignal.timeout(SIGNING_MS) });
    return (await patiently(sign, stopping)).headers;
  }

  /** Sends the event once. Returns null when nothing listens at the target. */
  async function attempt(event: ReceivedEvent, body: Uint8Array): Promise<Answer | null> {
    const url = forwardUrl(target.href, event);
    const headers = { ...forwardHeaders(event, settings), ...(await signature(event, url)), ...settings.headers };
    const signal = timeoutMs ? AbortSignal.timeout(timeoutMs) : undefined;
    try {
      const answerBytes = event.replyBy ? LIMITS.replyBytes : LIMITS.responseBytes;
      const answerMs = event.replyBy ? LIMITS.replyWaitMs : ANSWER_BODY_MS;
      return await server.send(
        { method: event.method, path: url.slice(target.origin.length), headers, body, answerBytes, answerMs },
        signal,
      );
    } catch (error) {
      const code = errorCode(error) ?? "";
      if (NOT_LISTENING.test(code)) return null;
      if (UNTRUSTED.test(code)) {
        throw new CannotGoOn(
          `The certificate of ${target.origin} is not trusted: ${rootCause(error)}. ` +
            "Trust it with --cacert FILE, or skip the check with --insecure. The events are still on the relay.",
        );
      }
      throw new Nack(signal?.aborted ? `timed out after ${timeoutMs} ms` : rootCause(error));
    }
  }

  return async (event) => {
    const body = await patiently(event.bytes, stopping);
    let answer = await attempt(event, body);
    while (!answer) {
      waiting ??= untilListening();
      await waiting;
      answer = await attempt(event, body);
    }
    if (answer.status >= 200 && answer.status < 300)
      return { result: String(answer.status), reply: event.replyBy ? replyOf(answer) : undefined };
    const mayBeOurHeaders =
      answer.status === 403 && Object.keys(forwardHeaders(event, settings)).some(isForwardedHeader);
    const advice = mayBeOurHeaders ? " (if the target refuses X-Forwarded-* headers, add --no-forwarded-headers)" : "";
    throw new Nack(describeStatus(answer.status, answer.headers.location, forwardUrl(target.href, event)) + advice, {
      statusCode: answer.status,
      response: startOf(answer),
    });
  };
}

/** Node undoes only `chunked`, and HTTP allows other codings as a `Transfer-Encoding` too. */
function codingsOf({ headers }: Answer): string {
  return [headers["content-encoding"], headers["transfer-encoding"]?.replace(/chunked\s*$/i, "")].join();
}

function startOf(answer: Answer): string {
  const bytes = decoded(answer.body, codingsOf(answer), true) ?? answer.body;
  return textOf(bytes.subarray(0, LIMITS.responseBytes), charsetOf(answer.headers["content-type"] ?? ""));
}

function replyOf(answer: Answer): Response | undefined {
  const { status, body, isWhole } = answer;
  const bytes = isWhole ? decoded(body, codingsOf(answer)) : undefined;
  if (bytes) {
    const { "content-encoding": _, ...headers } = answer.headers;
    const pairs = Object.entries(headers).map(([name, value]): [string, string] => [name, String(value)]);
    const hasBody = bytes.length > 0 && status !== 205;
    return new Response(hasBody ? (bytes as Uint8Array<ArrayBuffer>) : null, { status, headers: pairs });
  }
  const why = isWhole ? "its Content-Encoding could not be undone" : "it is over 256 KiB, broke off, or did not end";
  warn(`A reply was left out: ${why}.`);
  return undefined;
}
