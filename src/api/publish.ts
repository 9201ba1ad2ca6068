// Events of the owner's own. They skip verification, and from the dedupe check on take the same way as a sender's.

import type { OwnEvent, Scheduled } from "../contract/mailbox";
import { publishedEvent, stopOf } from "../contract/published";
import { type Result, unwrap } from "../contract/result";
import { callMailbox } from "../contract/stubs";
import { receivedBody, submit } from "../ingest/submit";
import { command, warningOf } from "../protocol/advice";
import { check } from "../protocol/check";
import { notFound } from "../protocol/errors";
import { PUBLISHED } from "../protocol/limits";
import type { Checked } from "../protocol/operations";
import { viaOf } from "../protocol/own-headers";
import { eventId } from "../protocol/schemas/publishing";
import { isoOrNull } from "../protocol/time";
import { type ApiHandler, inMailbox } from "./context";
import { checkEventData } from "./event-schemas";
import { exampleOf } from "./event-types";
import { Written } from "./input";

export const CONFLICT =
  "An earlier event has this id and other data, so this one is not delivered. Publish it under an id of its own, or " +
  `have the owner accept it from the kept conflicts ${command(`webhooks rejections ${PUBLISHED}`)}.`;

export const publish: ApiHandler<"publish"> = async (call, input) => {
  const unchecked = await checkEventData(
    call,
    input.type,
    input.data instanceof Written ? input.data.value : input.data,
  );
  const id = input.id ?? idempotencyKeyOf(call.request);
  const { arrival, body } = eventOf(call.origin, viaIn(call.request), { ...input, id });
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
  return {
    ...receivedBody(arrival, outcome),
    deliverAt: isoOrNull(deliverAt) ?? undefined,
    warning: warningOf("isConflict" in outcome && CONFLICT, unchecked),
  };
};

/** The header's own specification puts the key in quotes, and most clients do not. */
export function idempotencyKeyOf({ headers }: Request): string | undefined {
  const key = headers.get("idempotency-key")?.replace(/^"(.*)"$/, "$1");
  return key ? check(eventId, key, ["Idempotency-Key"]) : undefined;
}

export const testConsumer: ApiHandler<"testConsumer"> = async (call, input) => {
  const example = { agent: input.agent, ...(await exampleOf(call.env, input.eventType)) };
  const event = eventOf(call.origin, viaIn(call.request), example, input.id);
  return inMailbox(call, "testConsumer", { ...input, ...event });
};

export function viaIn({ headers }: Request): string | undefined {
  return viaOf(Object.fromEntries(headers));
}

export function eventOf(
  origin: string,
  via: string | undefined,
  { agent, id, type, data }: Checked<"publish">,
  onlyFor?: string,
): OwnEvent {
  const json = data instanceof Written ? data.json : JSON.stringify(data);
  return publishedEvent({ id, type, json, createdAt: Date.now(), via, stop: stopOf(origin, agent), onlyFor });
}
