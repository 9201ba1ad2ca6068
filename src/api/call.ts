import type { Env } from "../contract/env";
import { type Result, unwrap } from "../contract/result";
import { mailboxOf } from "../contract/stubs";
import type { MailboxOperation } from "../mailbox/operations";
import type { Checked, Output } from "../protocol/operations";
import type { RouteName } from "../protocol/routes";
import type { Caller } from "./auth";

/** A call that has been let in. */
export interface Call {
  request: Request;
  env: Env;
  ctx: Pick<ExecutionContext, "waitUntil">;
  /** Null on a public route. */
  caller: Caller | null;
  /** Where senders reach the relay. */
  origin: string;
}

export type Handler<N extends RouteName> = (
  call: Call,
  input: Checked<N>,
) => Output<N> | Response | Promise<Output<N> | Response>;

export async function inMailbox<N extends MailboxOperation>(
  { env, origin }: Call,
  name: N,
  input: Checked<N>,
): Promise<Output<N>> {
  const { agent } = input as { agent: string };
  return unwrap((await mailboxOf(env, agent).run(agent, name, input, origin)) as Result<Output<N>>);
}
