// The API's routes. All come from the one table, so none can be left without its check of the token.
import { type Handler, Hono, type MiddlewareHandler } from "hono";
import type { AppEnv } from "../http/context";
import { answerError } from "../http/middleware";
import { publicOrigin } from "../ingest/target";
import { challengeOf, resourceOf } from "../oauth/metadata";
import { oauth } from "../oauth/routes";
import { RelayError } from "../protocol/errors";
import { ROUTES, type Route, type RouteName } from "../protocol/routes";
import { authenticate, tokenOf } from "./auth";
import { readFields } from "./input";
import { serveMcp } from "./mcp";
import { runRoute } from "./run-route";

// A token travels in a header and never in a cookie, so a page of any origin may call with one that it holds.
const HEADERS: Record<string, string> = {
  "access-control-allow-origin": "*",
  "access-control-expose-headers": "www-authenticate",
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
};

const PREFLIGHT_HEADERS: Record<string, string> = {
  "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
  "access-control-allow-headers":
    "authorization, content-type, idempotency-key, mcp-protocol-version, mcp-method, mcp-name",
  "access-control-max-age": "86400",
};

export function createApi(): Hono<AppEnv> {
  const api = new Hono<AppEnv>();
  api.use(apiHeaders);
  for (const [name, route] of Object.entries(ROUTES)) {
    api.on(route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), handlerFor(name as RouteName, route));
  }
  api.options("*", (c) => c.body(null, 204, PREFLIGHT_HEADERS));
  api.all("/mcp", async (c) => {
    c.get("logFields").route = "mcp";
    const origin = publicOrigin(c.req.url, c.env);
    try {
      return await serveMcp(c, await authenticate(c, resourceOf(origin)));
    } catch (error) {
      if (!(error instanceof RelayError) || error.status !== 401) throw error;
      const response = await answerError(error, c);
      response.headers.set("www-authenticate", challengeOf(origin, tokenOf(c.req.raw) !== undefined));
      return response;
    }
  });
  api.route("/", oauth);
  return api;
}

const apiHeaders: MiddlewareHandler<AppEnv> = async (c, next) => {
  await next();
  if (c.res.webSocket) return;
  for (const [name, value] of Object.entries(HEADERS)) if (!c.res.headers.has(name)) c.header(name, value);
};

function handlerFor(name: RouteName, route: Route): Handler<AppEnv> {
  return async (c) => {
    const logFields = c.get("logFields");
    logFields.route = name;
    const output = await runRoute(c, name, {
      caller: route.access === "public" ? null : await authenticate(c),
      parameters: c.req.param() as Record<string, string>,
      fields: () => readFields(name, c.req.raw),
      logFields,
    });
    if (output instanceof Response) return output;
    const isCreated = route.answer === "created" && (output as { created?: boolean }).created !== false;
    return Response.json(output, { status: isCreated ? 201 : 200 });
  };
}
