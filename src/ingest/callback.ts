// A wait's own URL. Nothing is verified: the secret in the URL is the proof.
import { arrivalOf, callbackKey } from "../contract/arrival";
import type { Arrival } from "../contract/mailbox";

import { askIfKnown } from "../contract/stubs";
import { requestBodies } from "../http/bodies";
import { errorResponse } from "../http/error-response";
import { RelayError } from "../protocol/errors";
import { LIMITS, WAITS } from "../protocol/limits";
import { redact } from "../providers";
import type { Inbound } from "../providers/types";
import type { Sender } from "./repeats";
import { receivedBody, submit } from "./submit";
import { headersOf, secretIn, type Target } from "./target";

export async function receiveCallback(request: Request, target: Target, sender: Sender): Promise<Response> {
  const { secret, path } = secretIn(target);
  const key = callbackKey(secret);
  const found = await askIfKnown(sender.env, sender.agent, (mailbox) => mailbox.waitAt(key));
  if (!found?.id) throw unknownWait();
  // A link preview or a crawler must not end the wait.
  if (request.method !== "POST" && request.method !== "PUT") {
    const message = "This is the URL of a wait, and it takes one event by POST or PUT.";
    return errorResponse({ status: 405, code: "method_not_allowed", message }, { allow: "POST, PUT" });
  }
  const { id } = found;
  const headers = headersOf(request);
  return requestBodies.readRequest(request, LIMITS.bodyBytes, async (body) => {
    const arrival = callbackArrival(id, secret, { method: request.method, url: target.url, headers, body }, path);
    const outcome = await submit(sender, arrival, body);
    if (outcome.outcome === "stale") throw unknownWait();
    return Response.json(receivedBody(arrival, outcome));
  });
}

function callbackArrival(waitId: string, secret: string, request: Inbound, path: string): Arrival {
  const source = {
    id: WAITS,
    uid: WAITS,
    revision: "",
    provider: "none",
    stop: `_${callbackKey(secret).slice(0, 12)}`,
  };
  const arrival = arrivalOf(source, request, path, {
    kind: "event",
    eventType: "hookhold.wait.callback",
    otherTypes: [],
    // Every later request is a duplicate, whatever it says.
    retriesDiffer: true,
    externalId: waitId,
    identity: null,
    ...redact(request, { provider: "none", secret }),
  });
  // No consumer has the empty id.
  return { ...arrival, key: callbackKey(secret), onlyFor: "", forModelOn: undefined };
}

function unknownWait(): RelayError {
  return new RelayError(404, "wait_not_found", "No wait has this URL. It may have timed out, or been cancelled.");
}
