import * as z from "zod";
import type { Client } from "../client/client";
import { consumerCondition } from "../client/condition";
import { mayCall } from "../protocol/access";
import type { Input } from "../protocol/operations";
import type { Consumer } from "../protocol/schemas/consumers";
import type { Preview } from "../protocol/schemas/preview";
import { digest } from "./digest";
import { cut, UNTRUSTED_NOTICE } from "./excerpt";
import { text } from "./inputs";
import { CHANGES, DISRUPTS, READS, type Tool, tool } from "./tool";

const SAMPLES_SHOWN = 3;
const SAMPLE_BYTES = 2000;
const ERRORS_SHOWN = 5;
const GROUPS_SHOWN = 10;

type Shaping = Pick<Input<"preview">, "filter" | "transform" | "batch">;

export const CONSUMER_TOOLS: Record<string, Tool> = {
  create_consumer: tool({
    description:
      "Make a queue with its own copy of the new events that match, to pass as `consumer`. " +
      "Try it first with `preview`, which runs it on recent events and makes nothing.",
    routes: ["createConsumer", "preview"],
    annotations: CHANGES,
    input: {
      id: text,
      preview: z.boolean().optional(),
      webhooks: z.array(text).optional(),
      eventTypes: z.array(text).optional().describe("* stands for any text"),
      where: text.optional().describe('CEL, such as body.action == "opened"'),
      fields: z.array(text).optional().describe("Keep only these body paths"),
      batch: z
        .strictObject({
          key: text.optional().describe("Group by this body path"),
          quietMs: z.int().optional().describe("Ready after this long with no new event"),
          maxWaitMs: z.int().optional(),
          maxEvents: z.int().optional(),
          cron: text.optional().describe("Or ready at these times"),
          timeZone: text.optional(),
          keep: z.enum(["all", "last"]).optional(),
        })
        .optional()
        .describe("Get groups of events as one"),
      expiresAfterIdleSeconds: z.int().optional().describe("Delete it once unread for this long"),
    },
    async run({ client }, { preview, webhooks, eventTypes, where, fields, batch, ...input }) {
      const filter = {
        ...(webhooks?.length && { webhooks }),
        ...(eventTypes?.length && { eventTypes }),
        ...(where && { where }),
      };
      const shaping: Shaping = {
        filter: Object.keys(filter).length > 0 ? filter : undefined,
        transform: fields?.length ? { select: fields } : undefined,
        batch,
      };
      const created = await client.createConsumer({ ...input, ...shaping, byModel: true, dryRun: preview });
      if (preview) return previewOf(client, input.agent, shaping);
      const note = `It holds each new match until you ack it. Pass \`consumer: "${created.id}"\` to wait_for_events and ack_events.`;
      return { ...shownConsumer(created), note };
    },
  }),

  delete_consumer: tool({
    description: "Delete a consumer that create_consumer made. Its events stay in the history.",
    routes: ["deleteConsumer", "createConsumer"],
    annotations: DISRUPTS,
    input: { id: text },
    async run({ client }, input) {
      const { byModel, kind, pending } = await client.getConsumer(input);
      if (!byModel || kind === "http")
        throw new Error("create_consumer did not make this consumer, so only the agent's owner can delete it.");
      const { id, deleted } = await client.deleteConsumer(input);
      return { id, deleted, unread: pending };
    },
  }),

  get_status: tool({
    description: "See how many events wait or have failed, and the health and settings of each consumer.",
    routes: ["listConsumers"],
    annotations: READS,
    input: {},
    async run({ client, caller }, { agent }) {
      const [mailbox, { data }] = await Promise.all([
        mayCall(caller, "getAgent") ? client.getAgent({ agent }) : undefined,
        client.listConsumers({ agent, limit: 1000 }),
      ]);
      const advice = [
        mailbox?.failing.webhooks.length && "list_rejections says why a failing webhook refuses requests.",
        data.some(({ failed }) => failed > 0) &&
          'search_deliveries with `status: "failed"` lists failed events, and replay_delivery queues one again.',
        data.some(({ retrying }) => retrying > 0) &&
          'search_deliveries with `status: "retrying"` lists retries, and get_delivery shows their errors.',
        data.some(({ enabled }) => !enabled) && "A disabled consumer gets nothing until the agent's owner enables it.",
      ];
      return {
        notice: UNTRUSTED_NOTICE,
        pending: mailbox?.pending,
        failed: mailbox?.failed,
        oldestPendingAt: mailbox?.oldestPendingAt,
        maxPending: mailbox?.limits.maxPending,
        failing: mailbox?.failing,
        consumers: data.map(shownConsumer),
        advice: advice.filter(Boolean).join(" ") || undefined,
      };
    },
  }),
};

/** An endpoint's URL is left out, as it may hold a secret. */
function shownConsumer(consumer: Consumer): object {
  const { id, kind, pending, retrying, failed, missed, health, filter, transform, batch } = consumer;
  const error = cut(consumer.autoDisabledReason ?? consumer.verificationError ?? health.lastError);
  return {
    ...{ id, kind, state: consumerCondition(consumer), pending, retrying, failed },
    snoozed: consumer.snoozed || undefined,
    missed: missed || undefined,
    failingSince: health.failingSince ?? undefined,
    filter: filter ?? undefined,
    transform: transform ?? undefined,
    batch: batch ?? undefined,
    untrusted: error && { lastError: error },
  };
}

async function previewOf(client: Client, agent: string | undefined, shaping: Shaping): Promise<object> {
  const transform = shaping.transform ?? "summary";
  const { examined, matched, errors, groups, samples } = await client.preview({ agent, ...shaping, transform });
  return {
    notice: UNTRUSTED_NOTICE,
    note: "Nothing was made. Call again without `preview` to make it.",
    examined,
    matched,
    errorCount: errors.length,
    errors: errors.slice(0, ERRORS_SHOWN).map(({ id, error }) => ({ id, untrusted: { error: cut(error) } })),
    ...(shaping.batch && {
      groupCount: groups.length,
      groups: groups.slice(0, GROUPS_SHOWN).map(({ key, ids }) => ({ size: ids.length, untrusted: { key: cut(key) } })),
    }),
    samples: samples.slice(0, SAMPLES_SHOWN).map(shownSample),
  };
}

function shownSample({ id, webhook, eventType, result, resultSize }: Preview["samples"][number]): object {
  const bytes = new TextEncoder().encode(result);
  // The API cuts a long result, and what is left of it is no longer JSON.
  const shown = bytes.length < resultSize ? {} : digest({ bytes, isShaped: true }, SAMPLE_BYTES).untrusted;
  return { id, webhook, size: resultSize, untrusted: { eventType: cut(eventType), ...shown } };
}
