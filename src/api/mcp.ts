// The MCP tools' client inside the Worker. Its calls pass the same checks as calls over HTTP, without the CPU that HTTP costs.
import { splitInput } from "../client/address";
import { type Client, errorOf } from "../client/client";
import { sendSample } from "../client/send-sample";
import type { AppContext } from "../http/context";
import { errorResponse } from "../http/error-response";
import { handleFault } from "../http/faults";
import { KeptOpen } from "../http/kept-open";
import { receive } from "../ingest/receive";
import { publicOrigin, targetOf } from "../ingest/target";
import { handleMcp } from "../mcp/http";
import { refuseOrigin } from "../mcp/origin";
import type { Session } from "../mcp/session";
import { RelayError } from "../protocol/errors";
import { hasBody, ROUTES, type RouteName } from "../protocol/routes";
import type { Caller } from "./auth";
import { type Fields, queryFields } from "./input";
import { runRoute } from "./run-route";

export async function serveMcp(c: AppContext, caller: Caller): Promise<Response> {
  const refusal = refuseOrigin(c.req.raw, c.env.PUBLIC_URL && publicOrigin(c.req.url, c.env));
  if (refusal) return refusal;
  const answer = new KeptOpen();
  const session: Session = {
    caller,
    client: clientFor(c, caller, answer),
    sendSample(client, sample) {
      const url = new URL(c.req.url).origin;
      return sendSample({ url, token: "", client, fetch: (to, init) => receiveHere(c, new Request(to, init)) }, sample);
    },
  };
  return handleMcp(c.req.raw, session, answer);
}

/** A Worker cannot fetch its own address, so a test event is handed to the code behind the senders' URLs. */
async function receiveHere(c: AppContext, request: Request): Promise<Response> {
  try {
    return await receive(request, targetOf(request, c.env), c.env, c.executionCtx);
  } catch (fault) {
    return errorResponse(fault instanceof RelayError ? fault : handleFault(c, fault, c.get("logFields")));
  }
}

function clientFor(c: AppContext, caller: Caller, answer: KeptOpen): Client {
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
