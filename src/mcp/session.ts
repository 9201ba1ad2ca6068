import type { Client } from "../client/client";
import type { Scope } from "../protocol/routes";

export interface Caller {
  /** Null for the admin token, which must then name an agent in each call. */
  agent: string | null;
  scope: Scope;
}

/** Who is calling, and the API as they may use it. Over HTTP it lasts for one request. */
export interface Session {
  client: Client;
  caller: Caller;
}
