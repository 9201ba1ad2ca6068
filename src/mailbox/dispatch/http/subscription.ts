// The requests to an MCP client's callback URL: Standard Webhooks, with the subscription's id beside them.

import { Buffer } from "node:buffer";
import type { Outgoing, Reply } from "../../../contract/egress";
import { withoutSealedOverlaps } from "../../../contract/secret-fields";
import { faultOfStatus } from "../../../http/network-faults";
import { succeeded } from "../../../http/send";
import type { FailureReason } from "../../../protocol/schemas/subscriptions";
import { liveSecrets, type Secrets, sign } from "../../../providers";
import { randomId } from "../../../runtime/random";
import type { Endpoint } from "../../storage/consumers";
import { echoes } from "./challenge";

/** These answers end the one event, and never the subscription. */
export const FINAL_STATUSES: readonly (number | null)[] = [410, 413];
export const CONTROL_TIMEOUT_MS = 5000;

export interface Callback {
  id: string;
  endpoint: Secrets & Pick<Endpoint, "url" | "ofCustomer">;
}

export function callbackRequest(
  { id, endpoint }: Callback,
  messageId: string,
  json: string,
  now: number,
  via?: string,
): Outgoing {
  const headers = {
    "content-type": "application/json",
    "x-mcp-subscription-id": id,
    ...(via && { "x-hookhold-via": via }),
  };
  const [secret = "", ...previousSecrets] = liveSecrets(withoutSealedOverlaps(endpoint), now);
  const request = { method: "POST", url: endpoint.url, headers, body: Buffer.from(json) };
  const signed = sign(request, { provider: "standard-webhooks", secret, previousSecrets, now, id: messageId });
  return { ...signed, ofCustomer: endpoint.ofCustomer };
}

/** A message that is no event: `verification`, `gap` or `terminated`. */
export function controlRequest(
  callback: Callback,
  body: { type: string } & Record<string, unknown>,
  now: number,
): Outgoing {
  return callbackRequest(callback, `msg_${body.type}_${randomId(26)}`, JSON.stringify(body), now);
}

/** Undefined if the reply echoes the challenge. */
export function challengeFailure(reply: Reply, challenge: string): FailureReason | undefined {
  if (reply.statusCode === null || faultOfStatus(reply.statusCode, "")) return failureReason(null, reply.error);
  return succeeded(reply) && echoes(reply, challenge) ? undefined : "challenge_failed";
}

/** A client learns only the kind of a failure, so that it cannot use the relay to read other servers' answers. */
export function failureReason(statusCode: number | null, error: string | null): FailureReason {
  const isServersOwn = statusCode !== null && !faultOfStatus(statusCode, "");
  if (isServersOwn) return statusCode >= 500 ? "http_5xx" : "http_4xx";
  return /^Timed out|in time/.test(error ?? "")
    ? "timeout"
    : /\bTLS\b/.test(error ?? "")
      ? "tls_error"
      : "connection_refused";
}
