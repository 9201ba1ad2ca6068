import type { Env } from "../contract/env";
import type { MailboxOperation } from "../contract/mailbox";
import { type Result, unwrap } from "../contract/result";
import { mailboxOf, retrying } from "../contract/stubs";
import type { KeptOpen } from "../http/kept-open";
import type { Checked, Output } from "../protocol/operations";
import { ROUTES, type RouteName } from "../protocol/routes";
import type { Caller } from "./auth";

/** These calls, and all that only read, do no harm if they run twice. */
const REPEATABLE: readonly RouteName[] = ["ack", "nack", "working", "snooze", "putWait", "pollEvents", "signSample"];

/** A call to the API whose token has been checked. */
export interface ApiCall {
  request: Request;
  env: Env;
  ctx: Pick<ExecutionContext, "waitUntil">;
  /** Null on a public route. */
  caller: Caller | null;
  /** Where senders reach the relay. */
  origin: string;
  /** Set when an MCP tool makes the call: the answer to the MCP client, which a wait must keep open. */
  mcpAnswer?: KeptOpen;
}

export type ApiHandler<N extends RouteName> = (
  call: ApiCall,
  input: Checked<N>,
) => Output<N> | Response | Promise<Output<N> | Response>;

export type ApiHandlers<N extends RouteName> = { [K in N]: ApiHandler<K> };

export async function inMailbox<N extends MailboxOperation>(
  { env, origin, caller }: ApiCall,
  name: N,
  input: Checked<N>,
): Promise<Output<N>> {
  const { agent } = input as { agent: string };
  const run = async (): Promise<unknown> =>
    mailboxOf(env, agent).run(agent, name, input, origin, caller?.tokenId ?? undefined);
  const result = await (ROUTES[name].method === "GET" || REPEATABLE.includes(name) ? retrying(run) : run());
  return unwrap(result as Result<Output<N>>);
}
