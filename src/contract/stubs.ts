// How a Worker reaches the Durable Objects.
import { withTimeout } from "../runtime/timeout";
import { TokenBucket } from "../runtime/token-bucket";
import type { DirectoryStub, Env, MailboxStub } from "./env";
import { INTERNAL_REQUEST_HEADER, type InternalRequest } from "./mailbox";

const RETRY_DELAYS_MS: number[] = [20, 200];
/** Senders give up after five to thirty seconds, and a 502 in time is worth more than a 200 too late. */
const DEADLINE_MS: number = 20_000;

/** Asking for any name starts an object, so calls for unknown agents are rate-limited. */
const unknownAgents: TokenBucket = new TokenBucket(20, 10_000);

export function mailboxOf(env: Env, agent: string): MailboxStub {
  return env.MAILBOX.getByName(agent);
}

export function fetchFromMailbox(env: Env, request: InternalRequest): Promise<Response> {
  const headers = {
    [INTERNAL_REQUEST_HEADER]: encodeURIComponent(JSON.stringify(request)),
    ...("socket" in request && { upgrade: "websocket" }),
  };
  return mailboxOf(env, request.agent).fetch("https://mailbox/", { headers });
}

export function directoryOf(env: Env): DirectoryStub {
  return env.DIRECTORY.getByName("agents");
}

/** Makes a call that is harmless to repeat, with a timeout, and with a new stub for each retry. */
export async function callMailbox<T>(env: Env, agent: string, call: (mailbox: MailboxStub) => Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await withTimeout(DEADLINE_MS, call(mailboxOf(env, agent)));
    } catch (fault) {
      const { retryable, overloaded } = fault as { retryable?: boolean; overloaded?: boolean };
      const delay = RETRY_DELAYS_MS[tries];
      if (!retryable || overloaded || delay === undefined) throw fault;
      await scheduler.wait(delay * (1 + Math.random()));
    }
  }
}

/** Like `callMailbox`, but returns null if there is no such agent. In a flood of unknown names it asks the directory first. */
export async function askIfKnown<T>(
  env: Env,
  agent: string,
  call: (mailbox: MailboxStub) => Promise<T | null>,
): Promise<T | null> {
  if (unknownAgents.isEmpty(Date.now())) {
    const listed = await withTimeout(DEADLINE_MS / 10, directoryOf(env).has(agent)).catch(() => true);
    if (!listed) return null;
  }
  const answer = await callMailbox(env, agent, call);
  if (answer === null) unknownAgents.take(Date.now());
  return answer;
}
