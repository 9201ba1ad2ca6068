import { Hono } from "hono";
import { createApi } from "./api/api";
import { serveDashboard, servePortal } from "./assets";
import type { AppEnv } from "./http/context";
import { answerError, requestLog } from "./http/middleware";
import { hooks } from "./ingest/routes";
import { RelayError } from "./protocol/errors";

/** The Worker. `strict: false` lets a path end in a slash. */
export const app: Hono<AppEnv> = new Hono({ strict: false });

// The dashboard's files come before the log, which has no use for them.
app.on("GET", ["/", "/assets/*"], (c) => serveDashboard(c.req.raw, c.env));
app.get("/portal", (c) => servePortal(c.req.raw, c.env));

app.use(requestLog);
app.route("/", hooks);
app.route("/", createApi());

app.notFound((c) => {
  const message = `There is no such route for ${c.req.method}. /openapi.json lists them all.`;
  return answerError(new RelayError(404, "not_found", message), c);
});
app.onError(answerError);
