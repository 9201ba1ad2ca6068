import * as z from "zod";
import { storyOf } from "../client/story";
import { isFound, traceFully } from "../client/trace";
import { withoutCommands } from "../protocol/advice";
import { type Attempt, type DeliverySummary, STATUS_FILTERS } from "../protocol/schemas/deliveries";
import { digest } from "./digest";
import { BODY_BUDGET, cut, excerpt, readable, UNTRUSTED_NOTICE } from "./excerpt";
import { fields } from "./inputs";
import { CHANGES, READS, type Tool, tool } from "./tool";

const HEADERS_SHOWN = 40;
const ATTEMPTS_SHOWN = 10;
const STEPS_SHOWN = 40;

const id = z.string();

export const HISTORY_TOOLS: Record<string, Tool> = {
  search_deliveries: tool({
    description:
      "Search past and waiting events, newest first, without taking them. " +
      "While `next` is set, even on an empty page, pass it as `cursor` for more.",
    routes: ["listDeliveries"],
    annotations: READS,
    input: {
      q: z.string().optional().describe("Text in the body or an identifier"),
      webhook: z.string().optional(),
      eventType: z.string().optional(),
      status: z.enum(STATUS_FILTERS).optional(),
      consumer: z.string().optional().describe("With this, `status` is that consumer's own"),
      since: z.string().optional().describe("An ISO time, or an age such as 1h or 7d"),
      until: z.string().optional(),
      limit: z.int().min(1).max(50).default(20),
      cursor: z.string().optional(),
    },
    async run({ client }, input) {
      const { data, next } = await client.listDeliveries(input);
      return { notice: UNTRUSTED_NOTICE, deliveries: data.map((delivery) => summary(delivery)), next };
    },
  }),

  get_delivery: tool({
    description: "Show an event's status, headers and latest attempts.",
    routes: ["getDelivery"],
    annotations: READS,
    input: { id },
    async run({ client }, input) {
      const { headers, attempts, path, query, ...delivery } = await client.getDelivery(input);
      const shownHeaders = Object.entries(headers)
        .slice(0, HEADERS_SHOWN)
        .map(([name, value]) => [cut(name, 64), cut(value) ?? ""]);
      return {
        notice: UNTRUSTED_NOTICE,
        ...summary(delivery, { path: cut(path), query: cut(query), headers: Object.fromEntries(shownHeaders) }),
        attemptCount: attempts.length,
        attempts: attempts.slice(-ATTEMPTS_SHOWN).map(shownAttempt),
      };
    },
  }),

  trace_event: tool({
    description: "Say what became of an event, and why: refused, skipped, batched, sent, or never arrived.",
    routes: ["trace"],
    annotations: READS,
    input: { id: id.describe("The sender's own id, or a delivery's, a batch's or an attempt's") },
    async run({ client }, input) {
      const trace = await traceFully(client, input);
      const steps = storyOf(trace);
      const story = steps
        .slice(0, STEPS_SHOWN)
        .map(({ at, consumer, text }) => ({ at, consumer, text: withoutCommands(text) }));
      const stepsLeftOut = steps.length - story.length || undefined;
      const deliveries = trace.deliveries.map(({ id, status }) => ({ id, status }));
      return {
        notice: UNTRUSTED_NOTICE,
        found: isFound(trace),
        deliveries,
        stepsLeftOut,
        warning: trace.warning,
        untrusted: { story },
      };
    },
  }),

  read_body: tool({
    description: "Read some `fields` of an event's body, or all of it in stretches: pass `nextOffset` as `offset`.",
    routes: ["getBody", "getDelivery"],
    annotations: READS,
    input: {
      id,
      fields,
      offset: z.int().min(0).default(0),
      consumer: z.string().optional().describe("For a `transformed` event: where it came from"),
    },
    async run({ client }, { offset, fields, ...input }) {
      // What a consumer's transform or batch makes is always UTF-8.
      const isBatch = /^whb_/i.test(input.id.trim());
      const [stored, delivery] = await Promise.all([
        client.getBody(input),
        input.consumer || isBatch ? null : client.getDelivery({ agent: input.agent, id: input.id }),
      ]);
      const plain = readable(stored, delivery?.headers["content-type"]);
      if (fields?.length) {
        const shown = digest({ ...plain, provider: delivery?.provider, isBatch }, BODY_BUDGET, fields);
        return { notice: UNTRUSTED_NOTICE, ...shown };
      }
      const { body, ...position } = excerpt(plain.bytes, offset, BODY_BUDGET);
      return { notice: UNTRUSTED_NOTICE, ...position, untrusted: { body } };
    },
  }),

  replay_delivery: tool({
    description: "Queue a past event again, under the same id.",
    routes: ["replayDelivery"],
    annotations: CHANGES,
    input: {
      id,
      consumer: z.string().optional().describe("Only for this consumer. Otherwise HTTP endpoints get it too"),
    },
    run: ({ client }, input) => client.replayDelivery(input),
  }),
};

function summary({ eventType, externalId, ...rest }: DeliverySummary, more: object = {}): object {
  return { ...rest, untrusted: { eventType: cut(eventType, 100), externalId: cut(externalId, 100), ...more } };
}

function shownAttempt({ error, response, ...rest }: Attempt): object {
  return { ...rest, untrusted: { error: cut(error), response: cut(response, 400) } };
}
