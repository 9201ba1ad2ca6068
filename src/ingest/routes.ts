import { Hono } from "hono";
import type { AppEnv } from "../http/context";
import { WAITS } from "../protocol/limits";
import { receiveCallback } from "./callback";
import { corsHeaders } from "./cors";
import { receive } from "./receive";
import { targetOf } from "./target";

/** The URLs that senders post to. */
export const hooks: Hono<AppEnv> = new Hono();

// A sender whose base URL ends in a slash asks for the second spelling.
hooks.on("ALL", ["/hooks/*", "//hooks/*"], corsHeaders, (c) => {
  const logFields = Object.assign(c.get("logFields"), { route: "hook" });
  const target = targetOf(c.req.raw, c.env);
  Object.assign(logFields, { agent: target.agent, webhook: target.webhook });
  if (target.webhook === WAITS)
    return receiveCallback(c.req.raw, target, { env: c.env, ctx: c.executionCtx, agent: target.agent });
  return receive(c.req.raw, target, c.env, c.executionCtx);
});
