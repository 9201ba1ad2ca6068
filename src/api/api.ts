// The router of the API. Every route comes from the one table, so none can be left without its check of the token.
import { type Context, Hono } from "hono";
import type { Env } from "../contract/env";
import { publicOrigin } from "../ingest/target";
import type { MailboxOperation } from "../mailbox/operations";
import { notFound, RelayError } from "../protocol/errors";
import { ID_PATTERN } from "../protocol/limits";
import { ROUTES, type Route, type RouteName } from "../protocol/routes";
import { authenticate, authorize } from "./auth";
import { type Call, type Handler, inMailbox } from "./call";
import { HANDLERS } from "./handlers";
import { inputOf } from "./input";

/** `line` takes what the log should say of this call. */
type Bindings = { env: Env; ctx: Call["ctx"]; line: Record<string, string> };

// A token travels in a header and never in a cookie, so a page of any origin may call with one that it holds.
const HEADERS: Record<string, string> = {
  "access-control-allow-origin": "*",
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
};

export const api: Hono<{ Bindings: Bindings }> = new Hono({ strict: false });

for (const [name, route] of Object.entries(ROUTES)) {
  api.on(route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), (c) => answerRoute(c, name as RouteName, route));
}

api.options("*", (c) =>
  c.body(null, 204, {
    "access-control-allow-methods": "GET, POST, PATCH, DELETE",
    "access-control-allow-headers": "authorization, content-type, mcp-protocol-version",
    "access-control-max-age": "86400",
  }),
);

api.all("/mcp", async (c) => {
  const { env, ctx, line } = c.env;
  line.route = "mcp";
  const caller = await authenticate(c.req.raw, env);
  const { serveMcp } = await import("./mcp");
  return serveMcp(c.req.raw, caller, (request) => answerCall(request, env, ctx, {}));
});

api.notFound((c) => {
  throw new RelayError(404, "not_found", `There is no such route for ${c.req.method}. /openapi.json lists them all.`);
});
api.onError((error) => {
  throw error;
});

export async function answerCall(
  request: Request,
  env: Env,
  ctx: Call["ctx"],
  line: Bindings["line"],
): Promise<Response> {
  return api.fetch(request, { env, ctx, line });
}

/** For every answer of the API, refusals too. */
export function withApiHeaders(response: Response): Response {
  if (response.webSocket) return response;
  const copy = new Response(response.body, response);
  for (const [name, value] of Object.entries(HEADERS)) copy.headers.set(name, value);
  return copy;
}

async function answerRoute(c: Context<{ Bindings: Bindings }>, name: RouteName, route: Route): Promise<Response> {
  const { env, ctx, line } = c.env;
  const request = c.req.raw;
  const parameters = c.req.param() as Record<string, string>;
  const agent = parameters.agent?.trim().toLowerCase();
  line.route = name;

  const caller = route.access === "public" ? null : await authenticate(request, env);
  if (caller && route.access !== "public") authorize(caller, route.access, agent);
  if (agent !== undefined && !ID_PATTERN.test(agent)) throw notFound("agent", agent.slice(0, 64));
  if (agent) line.agent = agent;

  const input = await inputOf(name, request, parameters);
  const call: Call = { request, env, ctx, caller, origin: publicOrigin(request.url, env) };
  const own = (HANDLERS as Partial<Record<RouteName, Handler<never>>>)[name];
  const output: unknown = await (own
    ? own(call, input as never)
    : inMailbox(call, name as MailboxOperation, input as never));
  return output instanceof Response
    ? output
    : Response.json(output, { status: route.answer === "created" ? 201 : 200 });
}
