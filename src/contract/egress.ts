// What a mailbox may ask of an egress object, which makes HTTP requests for it.
import type { Reply as HandlerReply } from "../protocol/schemas/replies";

/** Cloudflare lets one object wait on this many fetches. Another would queue unseen, with its timeout running. */
export const CONNECTIONS_PER_OBJECT = 6;

export interface EgressApi {
  /** The timeout starts when the fetch does. A failure of the request is part of the reply. */
  send(request: Outgoing, timeoutMs: number): Promise<Reply>;
}

export interface Outgoing {
  url: string;
  method: string;
  headers: Record<string, string>;
  body: Uint8Array | string;
  /** A narrow token or a stranger chose the URL, so it may reach only what the relay lets customers reach. */
  ofCustomer?: true;
  /** A sender waits for the answer, so all of a 2xx is read. */
  wantsWhole?: boolean;
  /** The relay itself needs the answer, whatever its status, and reads up to this much of it. */
  answerBytes?: number;
  /** Names the body in `outgoingBytes`, so that it counts once if the egress object is in the mailbox's own isolate. */
  ticket?: string;
}

export interface Reply {
  /** Null when no answer came. */
  statusCode: number | null;
  /** The start of the body. */
  response: string | null;
  error: string | null;
  /** The request ran to its timeout, before or after the status came. */
  timedOut: boolean;
  retryAfterMs?: number;
  /** With `wantsWhole`, unless the answer was too large or broke off. */
  whole?: HandlerReply;
  /** With `answerBytes`, unless the answer was too large or broke off. */
  answer?: { headers: Record<string, string>; text: string };
  /** The relay itself failed to make the request or to learn its outcome, so the endpoint is not to blame. */
  lost?: true;
  /** With `lost`: nothing was sent, because the egress object's isolate has no room for the body now. */
  unsent?: true;
}
