// Events of the owner's own. They skip verification, and from the dedupe check on take the same way as a sender's.

import { arrivalOf, TEST_HEADER, testEventKey } from "../contract/arrival";
import type { Arrival, OwnEvent, Scheduled } from "../contract/mailbox";
import { type Result, unwrap } from "../contract/result";
import { callMailbox } from "../contract/stubs";
import { receivedBody, submit } from "../ingest/submit";
import { command, warningOf } from "../protocol/advice";
import { check } from "../protocol/check";
import { notFound } from "../protocol/errors";
import { PUBLISHED } from "../protocol/limits";
import { type Checked, OPERATIONS } from "../protocol/operations";
import { viaOf } from "../protocol/own-headers";
import { iso, isoOrNull } from "../protocol/time";
import { sha256 } from "../runtime/random";
import { type ApiCall, type ApiHandler, inMailbox } from "./context";
import { checkEventData } from "./event-schemas";
import { exampleOf } from "./event-types";
import { Written } from "./input";

export const publish: ApiHandler<"publish"> = async (call, input) => {
  const unchecked = await checkEventData(
    call,
    input.type,
    input.data instanceof Written ? input.data.value : input.data,
  );
  const { arrival, body } = eventOf(call, { ...input, id: input.id ?? idempotencyKeyOf(call.request) });
  const { env, ctx } = call;
  const { agent, deliverAt: typed } = input;
  const { outcome, deliverAt }: Scheduled =
    typeof typed === "string"
      ? unwrap(
          await callMailbox<Result<Scheduled>>(env, agent, (mailbox) =>
            mailbox.acceptScheduled(agent, arrival, body, typed),
          ),
        )
      : { outcome: await submit({ env, ctx, agent }, arrival, body) };
  if (outcome.outcome === "stale") throw notFound("agent", input.agent);
  const conflict =
    "An earlier event has this id and other data, so this one is not delivered. Publish it under an id of its own, or " +
    `have the owner accept it from the kept conflicts ${command(`webhooks rejections ${PUBLISHED}`)}.`;
  return {
    ...receivedBody(arrival, outcome),
    deliverAt: isoOrNull(deliverAt) ?? undefined,
    warning: warningOf("isConflict" in outcome && conflict, unchecked),
  };
};

/** The header's own specification puts the key in quotes, and most clients do not. */
function idempotencyKeyOf({ headers }: Request): string | undefined {
  const key = headers.get("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  return key ? check(OPERATIONS.publish.input.shape.id, key, ["Idempotency-Key"]) : undefined;
}

export const testConsumer: ApiHandler<"testConsumer"> = async (call, input) => {
  const event = eventOf(call, { agent: input.agent, ...(await exampleOf(call.env, input.eventType)) }, input.id);
  return inMailbox(call, "testConsumer", { ...input, ...event });
};

/** With `onlyFor`, the event is a test for that consumer, and says so in a header and in its envelope. */
function eventOf(
  { request, origin }: ApiCall,
  { agent, id, type, data }: Checked<"publish">,
  onlyFor?: string,
): OwnEvent {
  const test = onlyFor !== undefined || undefined;
  const eventId = id ?? `evt_${crypto.randomUUID().replaceAll("-", "")}`;
  const head = { id: eventId, type, created_at: iso(Date.now()), test };
  const json = `${JSON.stringify(head).slice(0, -1)},"data":${data instanceof Written ? data.json : JSON.stringify(data)}}`;
  const body = new TextEncoder().encode(json);
  // Each agent of each relay is a stop of its own in `via`, so only an event that comes back here is a loop.
  const source = {
    id: PUBLISHED,
    uid: PUBLISHED,
    revision: "",
    provider: "hookhold",
    stop: `_${sha256(`${origin} ${agent}`).slice(0, 12)}`,
  };
  const via = viaOf(Object.fromEntries(request.headers));
  const event: Arrival = arrivalOf(
    source,
    { method: "POST", url: "", headers: via ? { "x-hookhold-via": via } : {}, body },
    "",
    {
      kind: "event",
      eventType: type,
      otherTypes: [],
      retriesDiffer: false,
      externalId: id ?? null,
      // So a trace finds the event by the id that its receiver sees.
      identity: eventId,
      headers: { "content-type": "application/json", ...(test && { [TEST_HEADER]: "1" }) },
      query: "",
    },
  );
  return { arrival: test ? { ...event, key: testEventKey(event.nonce), onlyFor } : event, body };
}
