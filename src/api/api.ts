// The API's routes. All come from the one table, so none can be left without its check of the token.
import { type Handler, Hono, type MiddlewareHandler } from "hono";
import type { MailboxOperation } from "../contract/mailbox";
import type { AppEnv } from "../http/context";
import { publicOrigin } from "../ingest/target";
import { notFound } from "../protocol/errors";
import { ID_PATTERN } from "../protocol/limits";
import { ROUTES, type Route, type RouteName } from "../protocol/routes";
import { authenticate, authorize } from "./auth";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";
import { HANDLERS } from "./handlers";
import { inputOf } from "./input";
import { serveMcp } from "./mcp";

// A token travels in a header and never in a cookie, so a page of any origin may call with one that it holds.
const HEADERS: Record<string, string> = {
  "access-control-allow-origin": "*",
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
};

const PREFLIGHT_HEADERS: Record<string, string> = {
  "access-control-allow-methods": "GET, POST, PATCH, DELETE",
  "access-control-allow-headers": "authorization, content-type, mcp-protocol-version",
  "access-control-max-age": "86400",
};

/** `app` is the whole Worker, which the MCP tools call as any client does. */
export function createApi(app: Hono<AppEnv>): Hono<AppEnv> {
  const api = new Hono<AppEnv>();
  api.use(apiHeaders);
  for (const [name, route] of Object.entries(ROUTES)) {
    api.on(route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), handlerFor(name as RouteName, route));
  }
  api.options("*", (c) => c.body(null, 204, PREFLIGHT_HEADERS));
  api.all("/mcp", async (c) => {
    c.get("logFields").route = "mcp";
    const caller = await authenticate(c.req.raw, c.env);
    return serveMcp(c.req.raw, caller, async (request) => app.fetch(request, c.env, c.executionCtx));
  });
  return api;
}

const apiHeaders: MiddlewareHandler<AppEnv> = async (c, next) => {
  await next();
  if (c.res.webSocket) return;
  for (const [name, value] of Object.entries(HEADERS)) if (!c.res.headers.has(name)) c.header(name, value);
};

function handlerFor(name: RouteName, route: Route): Handler<AppEnv> {
  const handle: ApiHandler<never> =
    (HANDLERS as Partial<Record<RouteName, ApiHandler<never>>>)[name] ??
    ((call, input) => inMailbox(call, name as MailboxOperation, input) as never);

  return async (c) => {
    const { env } = c;
    const request = c.req.raw;
    const parameters = c.req.param() as Record<string, string>;
    const agent = parameters.agent?.trim().toLowerCase();
    c.get("logFields").route = name;

    const caller = route.access === "public" ? null : await authenticate(request, env);
    if (caller && route.access !== "public") authorize(caller, route.access, agent);
    if (agent !== undefined && !ID_PATTERN.test(agent)) throw notFound("agent", agent.slice(0, 64));
    if (agent) c.get("logFields").agent = agent;

    const call: ApiCall = { request, env, ctx: c.executionCtx, caller, origin: publicOrigin(request.url, env) };
    const output: unknown = await handle(call, (await inputOf(name, request, parameters)) as never);
    if (output instanceof Response) return output;
    return Response.json(output, { status: route.answer === "created" ? 201 : 200 });
  };
}
