import { Hono } from "hono";
import { createApi } from "./api/api";
import { serveFile, servePage } from "./http/assets";
import type { AppEnv } from "./http/context";
import { answerError, requestLog } from "./http/middleware";
import { hooks } from "./ingest/routes";
import { RelayError } from "./protocol/errors";
import { portalOrigins } from "./protocol/portal";

/** The Worker. `strict: false` lets a path end in a slash. */
export const app: Hono<AppEnv> = new Hono({ strict: false });

// The dashboard's files come before the log, which has no use for them.
app.on("GET", ["/", "/assets/*"], (c) => serveFile(c.req.raw, c.env));
// Only the portal may be framed, and it takes no token but a portal's.
app.get("/portal", (c) =>
  servePage(c.req.raw, c.env, "/portal/", { framers: portalOrigins(c.env.PORTAL_ORIGINS).origins }),
);

app.use(requestLog);
app.route("/", hooks);
app.route("/", createApi());

app.notFound((c) => {
  const message = `There is no such route for ${c.req.method}. /openapi.json lists them all.`;
  return answerError(new RelayError(404, "not_found", message), c);
});
app.onError(answerError);
