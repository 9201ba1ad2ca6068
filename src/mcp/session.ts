import type { CallInput, Client } from "../client/client";
import type { Rights } from "../protocol/access";
import type { Received } from "../protocol/schemas/deliveries";

export interface Caller extends Rights {
  /** Null for the admin token, which must then name an agent in each call. */
  agent: string | null;
}

/** Who is calling, and the relay as they may use it. Over HTTP it lasts for one request. */
export interface Session {
  client: Client;
  caller: Caller;
  /** The consumer for calls that name none, if the user has chosen one. */
  consumer?: string;
  /** Sends a test event to its webhook's URL. `client` signs it. */
  sendSample(client: Client, sample: CallInput<"signSample">): Promise<Received>;
}

export function ownConsumer({ consumer, caller }: Session): string {
  return consumer ?? caller.consumers?.[0] ?? "default";
}
