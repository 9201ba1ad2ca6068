// How a Worker reaches the Durable Objects.
import { type ErrorBody, RelayError } from "../protocol/errors";
import { messageOf } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import { TokenBucket } from "../runtime/token-bucket";
import type { DirectoryStub, Env, MailboxStub } from "./env";
import { INTERNAL_REQUEST_HEADER, type InternalRequest } from "./mailbox";

/** An object that is reset or moved can be away for a second or two. Shopify waits five seconds for its answer. */
const RETRY_DELAYS_MS: number[] = [20, 80, 200, 300, 400, 400, 400, 400, 400, 400, 400];
/** Senders give up after five to thirty seconds, and a 502 in time is worth more than a 200 too late. */
const DEADLINE_MS = 20_000;

/** Asking for any name starts an object, so calls for unknown agents are rate-limited. */
const unknownAgents = new TokenBucket(20, 10_000);

export function mailboxOf(env: Env, agent: string): MailboxStub {
  return env.MAILBOX.getByName(agent.toLowerCase());
}

export async function fetchFromMailbox(env: Env, request: InternalRequest): Promise<Response> {
  const headers = {
    [INTERNAL_REQUEST_HEADER]: encodeURIComponent(JSON.stringify(request)),
    ...("socket" in request && { upgrade: "websocket" }),
  };
  const response = await retrying(() => mailboxOf(env, request.agent).fetch("https://mailbox/", { headers }));
  if (response.status !== 502) return response;
  const { error } = await response.json<ErrorBody>();
  throw new RelayError(502, error.code, error.message);
}

/** A call on this stub is tried once. `callDirectory` repeats one that was lost. */
export function directoryOf(env: Env): DirectoryStub {
  return env.DIRECTORY.getByName("agents");
}

export function callDirectory<T>(env: Env, call: (directory: DirectoryStub) => Promise<T>): Promise<T> {
  return retrying(() => call(directoryOf(env)));
}

/** Makes a call that is harmless to repeat, through a reset of its object. `call` must get a new stub each time. */
export async function retrying<T>(call: () => Promise<T>): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await call();
    } catch (fault) {
      const delay = RETRY_DELAYS_MS[tries];
      if (!isPassing(fault) || delay === undefined) throw fault;
      await scheduler.wait(delay * (1 + Math.random() / 4));
    }
  }
}

/** Local workerd can find an object's file locked for a moment, and does not mark that as worth a retry. */
function isPassing(fault: unknown): boolean {
  const { retryable, overloaded } = fault as { retryable?: boolean; overloaded?: boolean };
  return (retryable === true && !overloaded) || messageOf(fault).includes("SQLITE_BUSY");
}

/** Like `retrying`, for a call that a sender may be waiting on. */
export function callMailbox<T>(env: Env, agent: string, call: (mailbox: MailboxStub) => Promise<T>): Promise<T> {
  return withTimeout(
    DEADLINE_MS,
    retrying(() => call(mailboxOf(env, agent))),
  );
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
