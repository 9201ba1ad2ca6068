// An endpoint proves that it wants our events by echoing a challenge.

import type { Reply } from "../../../contract/egress";
import { withOwnNames } from "../../../protocol/own-headers";
import { maskOf } from "../../access/masks";
import { extraHeadersOf } from "../../access/share";
import type { ConsumerRecord, Consumers, Endpoint } from "../../storage/consumers";
import type { HttpTask } from "./task";

const EVENT = "webhook.verification";
const TIMEOUT_MS = 3000;

export function challengeTask(consumers: Consumers, { key, endpoint }: ConsumerRecord): HttpTask {
  const { url, ofCustomer, challenge = "" } = endpoint as Endpoint;
  const own = withOwnNames({ "x-hookhold-event": EVENT, "x-hookhold-challenge": challenge }, endpoint as Endpoint);
  const request = {
    url,
    ofCustomer,
    method: "POST",
    headers: { ...own, ...extraHeadersOf(endpoint as Endpoint), "content-type": "application/json" },
    body: JSON.stringify({ event: EVENT, challenge }),
  };
  return {
    run: (send) => send(request, TIMEOUT_MS),
    record(reply: Reply): void {
      const consumer = consumers.get(key);
      if (consumer?.endpoint?.challenge !== challenge) return;
      const verificationError = maskOf(endpoint as Endpoint).value(problemWith(reply, challenge));
      consumers.put({ ...consumer, endpoint: { ...consumer.endpoint, challenge: undefined, verificationError } });
    },
  };
}

function problemWith(reply: Reply, challenge: string): string | undefined {
  if (reply.error) return reply.error;
  if (reply.statusCode !== 200) return `HTTP ${reply.statusCode}: the challenge needs exactly 200`;
  if (echoes(reply, challenge)) return undefined;
  return 'The answer was not JSON with the same "challenge". Echo it, or switch verification off.';
}

export function echoes({ response }: Reply, challenge: string): boolean {
  try {
    return (JSON.parse(response ?? "") as { challenge?: unknown }).challenge === challenge;
  } catch {
    return false;
  }
}
