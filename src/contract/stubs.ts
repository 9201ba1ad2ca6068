// How a Worker reaches the Durable Objects.
import type { Directory } from "../directory";
import type { Errand, Mailbox } from "../mailbox/mailbox";
import { within } from "../runtime/timeout";
import { Bucket } from "../runtime/token-bucket";
import type { Env } from "./env";

const RETRY_DELAYS_MS: number[] = [20, 200];
/** Senders give up after five to thirty seconds, and a 502 in time is worth more than a 200 too late. */
const DEADLINE_MS: number = 20_000;

/** Every name that is asked for starts an object, so unknown ones are rationed. */
const strangers: Bucket = new Bucket(20, 10_000);

export function mailboxOf(env: Env, agent: string): DurableObjectStub<Mailbox> {
  return env.MAILBOX.getByName(agent);
}

export function fetchFromMailbox(env: Env, errand: Errand): Promise<Response> {
  const headers = {
    "x-errand": encodeURIComponent(JSON.stringify(errand)),
    ...("socket" in errand && { upgrade: "websocket" }),
  };
  return mailboxOf(env, errand.agent).fetch("https://mailbox/", { headers });
}

export function directoryOf(env: Env): DurableObjectStub<Directory> {
  return env.DIRECTORY.getByName("agents");
}

/** For a call that is harmless when made twice. It gets a new stub for each try, and never hangs. */
export async function callMailbox<T>(
  env: Env,
  agent: string,
  call: (mailbox: DurableObjectStub<Mailbox>) => Promise<T>,
): Promise<T> {
  for (let tries = 0; ; tries++) {
    try {
      return await within(DEADLINE_MS, call(mailboxOf(env, agent)));
    } catch (fault) {
      const { retryable, overloaded } = fault as { retryable?: boolean; overloaded?: boolean };
      const delay = RETRY_DELAYS_MS[tries];
      if (!retryable || overloaded || delay === undefined) throw fault;
      await scheduler.wait(delay * (1 + Math.random()));
    }
  }
}

/** The same for an agent that may not exist, which gives null. In a flood of unknown names the directory is asked first. */
export async function askIfKnown<T>(
  env: Env,
  agent: string,
  call: (mailbox: DurableObjectStub<Mailbox>) => Promise<T | null>,
): Promise<T | null> {
  if (strangers.isEmpty(Date.now())) {
    const listed = await within(DEADLINE_MS / 10, directoryOf(env).has(agent)).catch(() => true);
    if (!listed) return null;
  }
  const answer = await callMailbox(env, agent, call);
  if (answer === null) strangers.take(Date.now());
  return answer;
}
