import { type Context, Hono } from "hono";
import { serveDashboard } from "./assets";
import type { Env } from "./contract/env";
import { errorResponse } from "./contract/result";
import { discardBody } from "./http/streams";
import { receive } from "./ingest/receive";
import { targetOf } from "./ingest/target";
import { RelayError } from "./protocol/errors";
import { log, logFault } from "./runtime/log";

type AppContext = Context<{ Bindings: Env }>;

export const app: Hono<{ Bindings: Env }> = new Hono();

// A base URL that ends in a slash makes the second spelling.
app.on("ALL", ["/hooks/*", "//hooks/*"], (c) =>
  answered(c, async (line) => {
    line.route = "hook";
    const target = targetOf(c.req.raw, c.env);
    Object.assign(line, { agent: target.agent, webhook: target.webhook });
    return receive(c.req.raw, target, c.env, c.executionCtx);
  }),
);

app.on("GET", ["/", "/assets/*"], (c) => serveDashboard(c.req.raw, c.env));

// The API and its schemas are set up by the first call that needs them, so that no sender waits for that.
app.notFound(async (c) => {
  const { answerCall, withApiHeaders } = await import("./api/api");
  return withApiHeaders(await answered(c, (line) => answerCall(c.req.raw, c.env, c.executionCtx, line)));
});

/** Whatever goes wrong, the caller gets our JSON, and never a 500. `line` takes what the log should say. */
async function answered(c: AppContext, handle: (line: Record<string, string>) => Promise<Response>): Promise<Response> {
  const started = Date.now();
  const line: Record<string, string> = {};
  const response = await handle(line).catch(async (fault: unknown) => {
    if (!(fault instanceof RelayError)) logFault(c.env, line.route ?? "a request", fault);
    const error = fault instanceof RelayError ? fault : unavailable();
    line.error = error.code;
    await discardBody(c.req.raw);
    return errorResponse(error);
  });
  if (c.env.LOG !== "off") {
    const delivery = response.headers.get("x-hookhold-delivery-id") ?? undefined;
    log(c.env, {
      log: "request",
      method: c.req.method,
      ...line,
      status: response.status,
      delivery,
      ms: Date.now() - started,
    });
  }
  return response;
}

function unavailable(): RelayError {
  return new RelayError(
    502,
    "unavailable",
    "The mailbox did not confirm this, so it may not be stored. Send it again.",
  );
}
