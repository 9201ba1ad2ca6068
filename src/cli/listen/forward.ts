import type { ReceivedEvent } from "../../client/body";
import { type Client, rootCause } from "../../client/client";
import { Nack } from "../../client/nack";
import { forwardHeaders, forwardUrl, isForwardedHeader } from "../../protocol/forward";
import { errorCode } from "../errors";
import { note } from "../output/terminal";
import { CannotGoOn, type Destination, patiently, pause } from "./destination";
import { type Answer, LocalServer, type Trust } from "./local-http";

export interface ForwardSettings extends Trust {
  target: URL;
  headers: Record<string, string>;
  resign: boolean;
  forwardedHeaders: boolean;
  timeoutMs?: number;
}

const NOT_LISTENING: RegExp = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|EHOSTUNREACH|ENETUNREACH|EADDRNOTAVAIL)$/;
const UNTRUSTED: RegExp = /CERT|SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/;
const POLL_MS: number = 250;
const SIGNING_MS: number = 15_000;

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

  async function signature({ id }: ReceivedEvent, url: string): Promise<Record<string, string>> {
    if (!settings.resign) return {};
    const sign = () => client.signDelivery({ id, url }, { signal: AbortSignal.timeout(SIGNING_MS) });
    return (await patiently(sign, stopping)).headers;
  }

  /** Sends the event once. Returns null when nothing listens at the target. */
  async function attempt(event: ReceivedEvent, body: Uint8Array): Promise<Answer | null> {
    const url = forwardUrl(target.href, event);
    const headers = { ...forwardHeaders(event, settings), ...(await signature(event, url)), ...settings.headers };
    const signal = timeoutMs ? AbortSignal.timeout(timeoutMs) : undefined;
    try {
      return await server.send({ method: event.method, path: url.slice(target.origin.length), headers, body }, signal);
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
    if (answer.status >= 200 && answer.status < 300) return String(answer.status);
    const mayBeOurHeaders =
      answer.status === 403 && Object.keys(forwardHeaders(event, settings)).some(isForwardedHeader);
    const advice = mayBeOurHeaders ? " (if the target refuses X-Forwarded-* headers, add --no-forwarded-headers)" : "";
    throw new Nack(`HTTP ${answer.status}${advice}`, { statusCode: answer.status, response: answer.text });
  };
}
