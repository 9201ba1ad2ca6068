// Cloudflare's free plan gives a request 10 ms of CPU, and an isolate's start-up 1 s. Routers, schemas and runtime classes
// are built at their first use, which would take most of a first request's 10 ms. So they get that use here, at start-up.
// Start-up allows no I/O, timers, random numbers or reading of bodies, so each use below ends where it needs one.
import { format } from "node:util";
import type { Hono } from "hono";
import type { Env } from "./contract/env";
import type { AppEnv } from "./http/context";
import { warmUpMcp } from "./mcp/warm-up";
import { OPERATIONS } from "./protocol/operations";
import { inspect, sign } from "./providers";

const ORIGIN = "https://warm-up.invalid";

export function warmUp(app: Hono<AppEnv>): void {
  for (const { input } of Object.values(OPERATIONS)) input.safeParse({ agent: "a", consumer: "a", id: "a" });
  warmUpMcp(ORIGIN);
  warmUpVerifying();
  warmUpRoutes(app);
  // The runtime's `console.log` passes each line through `format`.
  format("");
}

function warmUpRoutes(app: Hono<AppEnv>): void {
  const mailbox = { run: () => new Promise(() => {}) };
  const env = { ADMIN_TOKEN: "warm-up", LOG: "off", MAILBOX: { getByName: () => mailbox } } as unknown as Env;
  const ctx = { waitUntil() {} } as unknown as ExecutionContext;
  const headers = { authorization: "Bearer warm-up", "content-length": "0" };
  // This request gets as far as its mailbox, which never answers.
  void app.fetch(new Request(`${ORIGIN}/v1/agents/a/deliveries?limit=1`, { headers }), env, ctx);
  // A CORS preflight needs no mailbox, so it runs on through the code that writes an answer.
  void app.fetch(new Request(`${ORIGIN}/v1/me`, { method: "OPTIONS" }), env, ctx);
}

function warmUpVerifying(): void {
  const webhook = { provider: "github", secret: "warm-up" };
  const body = new TextEncoder().encode('{"action":"opened","list":[1]}');
  const request = {
    method: "POST",
    url: ORIGIN,
    headers: { "x-github-event": "issues", "x-github-delivery": "1" },
    body,
  };
  void inspect(sign(request, { ...webhook, now: 0 }), webhook, { now: 0, fetch });
}
