// One call of a route, whether it came over HTTP or from an MCP tool: the caller's right, then the input, then the work.
import type { MailboxOperation } from "../contract/mailbox";
import type { AppContext } from "../http/context";
import { publicOrigin } from "../ingest/target";
import { notFound } from "../protocol/errors";
import { ID_PATTERN } from "../protocol/limits";
import { ROUTES, type RouteName } from "../protocol/routes";
import { authorize, type Caller } from "./auth";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";
import { HANDLERS } from "./handlers";
import { checkedInput, type Fields } from "./input";

interface RouteCall extends Pick<ApiCall, "caller" | "mcpAnswer"> {
  parameters: Record<string, string>;
  /** A function, so that a body is read only once the caller has been let in. */
  fields(): Fields | Promise<Fields>;
  /** Gets the agent's id, once it is known to be safe to log. */
  logFields: Record<string, string>;
}

export async function runRoute(c: AppContext, name: RouteName, routeCall: RouteCall): Promise<unknown> {
  const { caller, mcpAnswer, parameters, fields, logFields } = routeCall;
  const agent = parameters.agent?.trim().toLowerCase();
  if (ROUTES[name].access !== "public") authorize(caller as Caller, name, agent);
  if (agent !== undefined && !ID_PATTERN.test(agent)) throw notFound("agent", agent.slice(0, 64));
  if (agent) logFields.agent = agent;

  const input = checkedInput(name, parameters, await fields()) as never;
  const { env, executionCtx: ctx } = c;
  const call: ApiCall = { request: c.req.raw, env, ctx, caller, origin: publicOrigin(c.req.url, env), mcpAnswer };
  const handle = (HANDLERS as Partial<Record<RouteName, ApiHandler<never>>>)[name];
  return handle ? handle(call, input) : inMailbox(call, name as MailboxOperation, input);
}
