import type { Env } from "./contract/env";
import { errorResponse } from "./http/error-response";
import { RelayError } from "./protocol/errors";

const SECURITY_HEADERS: Record<string, string> = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "no-referrer",
  "cross-origin-opener-policy": "same-origin",
};

/** The dashboard's static files. Its pages show senders' text, so they may load nothing but these files. */
export async function serveDashboard(request: Request, env: Env): Promise<Response> {
  const file = await env.ASSETS?.fetch(request);
  if (!file || file.status === 404) return errorResponse(new RelayError(404, "not_found", "There is no such file."));
  const response = new Response(file.body, file);
  for (const [name, value] of Object.entries(SECURITY_HEADERS)) response.headers.set(name, value);
  return response;
}
