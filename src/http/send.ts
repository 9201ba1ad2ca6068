// One request to a server that the relay does not trust. It is bounded in time and in what is read, and never throws.

import { env } from "cloudflare:workers";
import { version } from "../../package.json";
import type { Outgoing, Reply } from "../contract/egress";
import type { Env } from "../contract/env";
import { describeStatus } from "../protocol/forward";
import { AnswerBody, readAll } from "./answer-body";
import { finalAnswer } from "./interim";
import { faultOfError, faultOfStatus } from "./network-faults";

/** Some firewalls refuse a request with no User-Agent. A forwarded event keeps its sender's. */
const DEFAULT_HEADERS: Record<string, string> = { "user-agent": `hookhold/${version}` };
const MAX_RETRY_AFTER_MS = 86_400_000;

export async function send(request: Outgoing, timeoutMs: number): Promise<Reply> {
  const { url, method, headers, body, wantsWhole, answerBytes, ofCustomer } = request;
  // A public name may resolve to a private address, which only the runtime can see.
  const network = (ofCustomer && (env as Env).PUBLIC_NETWORK) || globalThis;
  const reply: Reply = { statusCode: null, response: null, error: null, timedOut: false };
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeoutMs);
  let answerBody: AnswerBody | undefined;
  try {
    const sent = method === "GET" || method === "HEAD" ? null : body;
    const first = await network.fetch(url, {
      method,
      headers: { ...DEFAULT_HEADERS, ...headers },
      body: sent,
      redirect: "manual",
      signal: abort.signal,
    });
    const answer = await finalAnswer(first);
    reply.statusCode = answer.status;
    reply.retryAfterMs = retryAfterMs(answer.headers.get("retry-after"), Date.now());
    if (!succeeded(reply)) reply.error = describeStatus(answer.status, answer.headers.get("location"), url);
    answerBody = new AnswerBody(answer, wantsWhole);
    if (answerBytes) Object.assign(reply, await readAll(answer, answerBytes));
    else await answerBody.read();
    if (wantsWhole && succeeded(reply)) Object.assign(reply, answerBody.whole());
  } catch (fault) {
    reply.timedOut = abort.signal.aborted;
    const cause = reply.timedOut ? `Timed out after ${timeoutMs} ms` : faultOfError(fault, reply.statusCode !== null);
    reply.error ??= reply.statusCode === null ? cause : `${cause}, in the answer's body`;
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
  reply.response = answerBody?.text() ?? null;
  reply.error = faultOfStatus(reply.statusCode ?? 0, reply.response ?? "") ?? reply.error;
  return reply;
}

/** The reply to a request that could not be made. */
export function noReply(error: string): Reply {
  return { statusCode: null, response: null, error, timedOut: false };
}

export function succeeded({ statusCode }: Reply): boolean {
  return statusCode !== null && statusCode >= 200 && statusCode < 300;
}

export function retryAfterMs(header: string | null, now: number): number | undefined {
  const text = header?.trim();
  if (!text) return undefined;
  const ms = /^\d+(\.\d+)?$/.test(text) ? Number(text) * 1000 : Date.parse(text) - now;
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
}
