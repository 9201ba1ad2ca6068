// One call of a route, whether it came over HTTP or from an MCP tool: the caller's right, then the input, then the work.

import type { MailboxOperation } from "../contract/mailbox";
import type { AppContext } from "../http/context";
import { publicOrigin } from "../ingest/target";
import { narrowKindOf } from "../protocol/access";
import { notFound, RelayError } from "../protocol/errors";
import { ID_PATTERN } from "../protocol/limits";
import { closedField, type OpenFields, onlyOpen, openTo } from "../protocol/open-fields";
import { OPERATIONS } from "../protocol/operations";
import { pathParameters, ROUTES, type RouteName } from "../protocol/routes";
import { authorize, type Caller } from "./auth";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";
import { toCustomer } from "./customers";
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

  const given = await fields();
  const kind = caller && narrowKindOf(caller);
  const open = kind && openTo(kind, name);
  const input = checkedInput(name, parameters, given) as never;
  if (open) checkMaySet(name, given, open.sets);
  const { env, executionCtx: ctx } = c;
  const call: ApiCall = { request: c.req.raw, env, ctx, caller, origin: publicOrigin(c.req.url, env), mcpAnswer };
  const handle = (HANDLERS as Partial<Record<RouteName, ApiHandler<never>>>)[name];
  const run = async (): Promise<unknown> =>
    handle ? handle(call, input) : inMailbox(call, name as MailboxOperation, input);
  const output = await (kind === "portal" ? toCustomer(run()) : run());
  return open && !(output instanceof Response) ? onlyOpen(output, open.sees) : output;
}

/** `given` is the input before its defaults. A socket's URL may have further parameters, which are ignored. */
function checkMaySet(name: RouteName, given: Fields, open: OpenFields): void {
  const inPath = pathParameters(ROUTES[name]);
  const known = Object.entries(given).filter(([key]) => key in OPERATIONS[name].input.shape && !inPath.includes(key));
  const closed = closedField(Object.fromEntries(known), open);
  if (closed)
    throw new RelayError(403, "forbidden", `${closed.slice(0, 100)}: this token may not set it. Leave it out.`);
}
