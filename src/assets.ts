// The static files of the dashboard and the portal. Their pages show senders' text, so they may load nothing but these files.
import type { Env } from "./contract/env";
import { errorResponse } from "./http/error-response";
import { RelayError } from "./protocol/errors";
import { portalOrigins } from "./protocol/portal";

export function serveDashboard(request: Request, env: Env): Promise<Response> {
  return serveFile(request, env, []);
}

/** Only this page may be framed, and it takes no token but a portal's. */
export function servePortal(request: Request, env: Env): Promise<Response> {
  return serveFile(
    new Request(new URL("/portal/", request.url), request),
    env,
    portalOrigins(env.PORTAL_ORIGINS).origins,
  );
}

async function serveFile(request: Request, env: Env, framers: string[]): Promise<Response> {
  const file = await env.ASSETS?.fetch(request);
  if (!file || file.status === 404) return errorResponse(new RelayError(404, "not_found", "There is no such file."));
  const response = new Response(file.body, file);
  const headers = {
    "content-security-policy":
      "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
      `form-action 'none'; frame-ancestors ${framers.join(" ") || "'none'"}; require-trusted-types-for 'script'`,
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cross-origin-opener-policy": "same-origin",
  };
  for (const [name, value] of Object.entries(headers)) response.headers.set(name, value);
  return response;
}
