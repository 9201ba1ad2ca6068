import type { Context } from "hono";
import type { Env } from "../contract/env";

export interface AppEnv {
  Bindings: Env;
  Variables: {
    /** What a handler adds to the request's log line. */
    logFields: Record<string, string>;
  };
}

export type AppContext = Context<AppEnv>;
