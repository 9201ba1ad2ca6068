import * as z from "zod";
import { MODEL_ACK_DEADLINE_MS } from "../protocol/policy";
import { BODY_BUDGET } from "./excerpt";
import { type Pulled, pullMatching } from "./filtered-wait";
import { fields, id, text } from "./inputs";
import { ownConsumer, type Session } from "./session";
import { EVENT_NOTICE, shownEvent } from "./shown-event";
import { CHANGES, type Tool, tool } from "./tool";

const settling = { receipts: z.array(z.string()).min(1).max(100), consumer: id.optional() };

export const EVENT_TOOLS: Record<string, Tool> = {
  wait_for_events: tool({
    description:
      "Take the oldest waiting events, or wait for one. If none came, call again. Long bodies come as summaries. " +
      "An event that is not acked within `ackWithinSeconds` comes again.",
    routes: ["pull"],
    annotations: CHANGES,
    input: {
      max: z.int().min(1).max(20).default(5),
      // MCP clients give up on a call after a minute.
      waitSeconds: z.number().min(0).max(50).default(25),
      webhook: id.optional().describe("Only this webhook's events. All others stay"),
      eventType: text.optional().describe("Only this type. * stands for any text"),
      fields,
      consumer: id.optional().describe("Only if you made or were given one"),
    },
    async run(session, { waitSeconds, webhook, eventType, fields, ...rest }, call) {
      const input = {
        ...rest,
        consumer: rest.consumer || ownConsumer(session),
        waitMs: Math.round(waitSeconds * 1000),
        defaultTimeoutMs: MODEL_ACK_DEADLINE_MS,
      };
      const wanted = { agent: input.agent, webhook: webhook || undefined, eventType: eventType || undefined };
      const isFiltered = Boolean(webhook || eventType);
      const { events, timeoutMs, consumer, note }: Pulled = isFiltered
        ? await pullMatching(session, wanted, input, call)
        : { ...(await session.client.pull(input, call)), consumer: input.consumer };
      const share = Math.floor(BODY_BUDGET / events.length);
      // The model did not choose a filtered wait's consumer, so the receipts name it.
      const taken = isFiltered
        ? events.map((event) => ({ ...event, receipt: `${consumer}/${event.receipt}` }))
        : events;
      return {
        notice: EVENT_NOTICE,
        ackWithinSeconds: timeoutMs / 1000,
        consumer,
        note,
        events: taken.map((event) => shownEvent(event, share, fields)),
      };
    },
  }),

  ack_events: tool({
    description:
      "Mark events as dealt with, by the `receipt` of each, so that they do not come again. They stay in the history.",
    routes: ["ack"],
    annotations: { ...CHANGES, idempotentHint: true },
    input: settling,
    run: (session, input) => settle(session, input, (part) => session.client.ack(part)),
  }),

  nack_events: tool({
    description: "Say that you could not deal with events. They come again later, unless `final` is set.",
    routes: ["nack"],
    annotations: CHANGES,
    input: {
      ...settling,
      error: z.string().optional().describe("Why, for the audit log"),
      delaySeconds: z.number().min(0).optional(),
      final: z.boolean().optional(),
    },
    run(session, { delaySeconds, ...input }) {
      const delayMs = delaySeconds === undefined ? undefined : delaySeconds * 1000;
      return settle(session, input, (part) => session.client.nack({ ...part, delayMs }));
    },
  }),

  snooze_events: tool({
    description: "Put events off. They come again at `until`. It is no failure, and holds up no other event.",
    routes: ["snooze"],
    annotations: CHANGES,
    input: { ...settling, until: text.describe('"2h", or "tomorrow 9:00 Europe/Berlin"') },
    run: (session, input) => settle(session, input, (part) => session.client.snooze(part)),
  }),

  keep_working: tool({
    description: "Start the ack deadline of events again, when they take a while.",
    routes: ["working"],
    annotations: { ...CHANGES, idempotentHint: true },
    input: settling,
    run: (session, input) =>
      settle(session, input, (part) => session.client.working({ ...part, defaultTimeoutMs: MODEL_ACK_DEADLINE_MS })),
  }),
};

/** Sends each consumer its own receipts. */
async function settle<Input extends { receipts: string[]; consumer?: string }>(
  session: Session,
  input: Input,
  send: (part: Input & { consumer: string }) => Promise<{ receipts: string[] }>,
): Promise<object> {
  // Each consumer's receipts, and how the model spelt them.
  const byConsumer = new Map<string, Map<string, string>>();
  for (const typed of input.receipts) {
    const slash = typed.indexOf("/");
    const consumer = slash > 0 ? typed.slice(0, slash) : input.consumer || ownConsumer(session);
    byConsumer.set(consumer, (byConsumer.get(consumer) ?? new Map()).set(typed.slice(slash + 1), typed));
  }
  let answer = { receipts: [] as string[] };
  for (const [consumer, typed] of byConsumer) {
    const part = await send({ ...input, consumer, receipts: [...typed.keys()] });
    answer = { ...part, receipts: [...answer.receipts, ...part.receipts.map((one) => typed.get(one) ?? one)] };
  }
  return answer;
}
