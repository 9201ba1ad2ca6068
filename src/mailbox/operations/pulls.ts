// Receiving events and answering for them over plain HTTP.
import { futureTime } from "../../protocol/future";
import { withDefaultTimeout } from "../../protocol/policy";
import type { AgentFrame } from "../../protocol/schemas/events";
import { iso } from "../../protocol/time";
import { disabledWarning, socketConsumer } from "../dispatch/sockets/connections";
import type { ConsumerRecord } from "../storage/consumers";
import type { Operations, Uses } from "./types";

type Context = Uses<"clock" | "share" | "consumers" | "pulls" | "receipts" | "idle">;

const NOT_SNOOZED = "could not be snoozed: each has been sent again, settled or removed since its receipt was given.";

export const pullOperations: Operations<"pull" | "ack" | "nack" | "working" | "snooze", Context> = {
  pull(context, { consumer: id, max, defaultTimeoutMs }) {
    const consumer = reading(context, id);
    context.consumers.noteRead(consumer);
    return { ...context.pulls.pull(timed(consumer, defaultTimeoutMs), max), warning: disabledWarning(consumer) };
  },
  ack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "ack" }),
  nack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "nack" }),
  working: (context, input) =>
    applyFrame(context, input.consumer, { ...input, type: "working" }, input.defaultTimeoutMs),
  snooze(context, input) {
    const late = context.receipts.apply(reading(context, input.consumer), { ...input, type: "snooze" });
    return {
      receipts: input.receipts.filter((receipt) => !late.includes(receipt)),
      until: iso(futureTime("until", input.until, context.clock.now)),
      warning: late.length > 0 ? `${late.length} of the events ${NOT_SNOOZED}` : undefined,
    };
  },
};

function applyFrame(
  context: Context,
  consumer: string,
  frame: AgentFrame,
  defaultTimeoutMs?: number,
): { receipts: string[] } {
  context.receipts.apply(timed(reading(context, consumer), defaultTimeoutMs), frame);
  return { receipts: frame.receipts };
}

/** The consumer as this one call sees it. It is not stored. */
function timed(consumer: ConsumerRecord, defaultTimeoutMs: number | undefined): ConsumerRecord {
  return defaultTimeoutMs ? { ...consumer, policy: withDefaultTimeout(consumer.policy, defaultTimeoutMs) } : consumer;
}

function reading({ share, idle }: Context, id: string): ConsumerRecord {
  const consumer = socketConsumer(share, id);
  idle.noteRead(consumer);
  return consumer;
}
