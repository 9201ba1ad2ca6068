// OAuth 2.1 for /mcp. These routes speak OAuth's own formats, so they stand beside the API's table. docs/oauth.md has the flow.
// Cloudflare's workers-oauth-provider is not used, as it keeps grants in KV: `serve` has none, and a used code could be read again.

import { type Handler, Hono } from "hono";
import { servePage } from "../http/assets";
import { requestBodies } from "../http/bodies";
import type { AppContext, AppEnv } from "../http/context";
import { handleFault } from "../http/faults";
import { discardBody } from "../http/streams";
import { publicOrigin } from "../ingest/target";
import { RelayError } from "../protocol/errors";
import { readAuthorization } from "./authorization";
import { register } from "./clients";
import { errorPage } from "./error-page";
import { resourceMetadata, resourceOf, serverMetadata } from "./metadata";
import { issueTokens, revokeToken, type TokenRequest } from "./tokens";

const BODY_BYTES = 16 * 1024;

export const oauth: Hono<AppEnv> = new Hono<AppEnv>();

oauth.on("GET", ["/.well-known/oauth-protected-resource", "/.well-known/oauth-protected-resource/mcp"], (c) =>
  c.json(resourceMetadata(originOf(c))),
);
oauth.get("/.well-known/oauth-authorization-server", (c) => c.json(serverMetadata(originOf(c))));

oauth.post(
  "/register",
  step("register", async (c) => c.json(register(await textOf(c)), 201)),
);
oauth.post(
  "/token",
  step("token", async (c) => c.json(await issueTokens(await tokenRequestOf(c)))),
);
oauth.post(
  "/revoke",
  step("revoke", async (c) => c.json((await revokeToken(await tokenRequestOf(c))) ?? {})),
);

oauth.get("/authorize", async (c) => {
  const logFields = c.get("logFields");
  logFields.route = "oauth authorize";
  try {
    // A client may wait for its pop-up, so this page keeps its opener.
    const page = await servePage(c.req.raw, c.env, "/", { keepsOpener: true });
    if (page.status !== 308) await readAuthorization(new URL(c.req.url).search, originOf(c), c.env);
    return page;
  } catch (fault) {
    const error = fault instanceof RelayError ? fault : handleFault(c, fault, logFields);
    logFields.error = error.code;
    return errorPage(error, resourceOf(originOf(c)));
  }
});

/** Names the route for the log, and words a refusal as OAuth does. An outage is left to the relay's own 502. */
function step(name: string, handle: (c: AppContext) => Promise<Response>): Handler<AppEnv> {
  return async (c) => {
    const logFields = c.get("logFields");
    logFields.route = `oauth ${name}`;
    try {
      return await handle(c);
    } catch (error) {
      if (!(error instanceof RelayError) || error.status >= 500) throw error;
      logFields.error = error.code;
      await discardBody(c.req.raw);
      const headers: Record<string, string> =
        error.status === 401 ? { "www-authenticate": 'Basic realm="hookhold"' } : {};
      return Response.json({ error: error.code, error_description: error.message }, { status: error.status, headers });
    }
  };
}

function originOf(c: AppContext): string {
  return publicOrigin(c.req.url, c.env);
}

function textOf(c: AppContext): Promise<string> {
  return requestBodies.readRequest(c.req.raw, BODY_BYTES, async (bytes) => new TextDecoder().decode(bytes));
}

async function tokenRequestOf(c: AppContext): Promise<TokenRequest> {
  const form = new URLSearchParams((await textOf(c)).trim());
  return { form, authorization: c.req.header("authorization"), origin: originOf(c), env: c.env };
}
