// The MCP tools' client inside the Worker. Its calls pass the same checks as calls over HTTP, without the CPU that HTTP costs.
import { splitInput } from "../client/address";
import { type Client, errorOf } from "../client/client";
import type { AppContext } from "../http/context";
import { handleFault } from "../http/faults";
import { KeptOpen } from "../http/kept-open";
import { publicOrigin } from "../ingest/target";
import { handleMcp } from "../mcp/http";
import { refuseOrigin } from "../mcp/origin";
import { RelayError } from "../protocol/errors";
import { hasBody, ROUTES, type RouteName } from "../protocol/routes";
import type { Caller } from "./auth";
import { type Fields, queryFields } from "./input";
import { runRoute } from "./run-route";

export async function serveMcp(c: AppContext, caller: Caller): Promise<Response> {
  const refusal = refuseOrigin(c.req.raw, c.env.PUBLIC_URL && publicOrigin(c.req.url, c.env));
  if (refusal) return refusal;
  const answer = new KeptOpen();
  return handleMcp(c.req.raw, { client: clientFor(c, caller, answer), caller }, answer);
}

/** Exported for the warm-up, which cannot read a request's body and so cannot reach a tool through `serveMcp`. */
export function clientFor(c: AppContext, caller: Caller, answer: KeptOpen): Client {
  const methods = (Object.keys(ROUTES) as RouteName[]).map((name) => [
    name,
    (input = {}) => callRoute(c, name, input, caller, answer),
  ]);
  return Object.fromEntries(methods) as Client;
}

async function callRoute(
  c: AppContext,
  name: RouteName,
  input: object,
  caller: Caller,
  mcpAnswer: KeptOpen,
): Promise<unknown> {
  const route = ROUTES[name];
  const logFields: Record<string, string> = { call: name };
  try {
    const { parameters, fields: given } = splitInput(route, input, caller.agent);
    const fields = (): Fields => (hasBody(route) ? given : queryFields(Object.entries(given)));
    const output = await runRoute(c, name, { caller, mcpAnswer, parameters, fields, logFields });
    if (!(output instanceof Response)) return output;
    if (!output.ok) throw errorOf(new URL(c.req.url).origin, output, await output.text());
    return route.answer === "text" ? await output.text() : new Uint8Array(await output.arrayBuffer());
  } catch (fault) {
    const error = fault instanceof RelayError ? fault : handleFault(c, fault, { ...logFields, route: name });
    logFields.error = error.code;
    throw error;
  } finally {
    Object.assign(c.get("logFields"), logFields);
  }
}
