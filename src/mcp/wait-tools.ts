import * as z from "zod";
import type { Wait } from "../protocol/schemas/waits";
import { BODY_BUDGET } from "./excerpt";
import { fields, id, text } from "./inputs";
import { EVENT_NOTICE, shownEvent } from "./shown-event";
import { CHANGES, DISRUPTS, READS, type Tool, tool } from "./tool";

const LISTED = 20;
const LISTED_CONTEXT = 500;

export const WAIT_TOOLS: Record<string, Tool> = {
  start_wait: tool({
    description:
      "Wait for the ONE event that ends a job you start, for up to 90 days. The relay keeps the wait if you restart. " +
      "Get the event with check_wait. Say which event with match, eventType or webhook. Your consumers get it too.",
    routes: ["putWait"],
    annotations: { ...CHANGES, idempotentHint: true },
    input: {
      id: text.describe("Your name for it, such as ci-42"),
      webhook: id.optional(),
      eventType: text.optional(),
      match: z.record(z.string(), z.unknown()).optional().describe('Body values, such as {"workflow_run.id": 42}'),
      where: text.optional().describe("CEL"),
      since: text.optional().describe('Also match an event that came first: "10m". Set it if the job has started'),
      url: z.boolean().optional().describe("In place of a filter: get a callback URL to give a service"),
      timeoutSeconds: z.int().optional().describe("A day unless set"),
      notify: id.optional().describe("A consumer that gets an event when it ends"),
      context: z.unknown().optional().describe("Notes for yourself after a restart"),
    },
    async run({ client }, { webhook, eventType, match, where, since, notify, ...input }) {
      const filter = {
        webhooks: webhook ? [webhook] : undefined,
        eventTypes: eventType ? [eventType] : undefined,
        match: match as Record<string, string> | undefined,
        where: where || undefined,
      };
      const wait = await client.putWait({ ...input, filter, since: since || undefined, notify: notify || undefined });
      return shownWait(wait);
    },
  }),

  check_wait: tool({
    description:
      "Get a wait's status, context and event. It takes nothing, so call it again freely. With no id, list your waits.",
    routes: ["getWait", "listWaits"],
    annotations: READS,
    input: {
      id: text.optional(),
      waitSeconds: z.number().min(0).max(50).default(25),
      fields,
      cursor: z.string().optional(),
    },
    async run({ client }, { agent, id, waitSeconds, fields, cursor }, call) {
      if (id)
        return shownWait(await client.getWait({ agent, id, waitMs: Math.round(waitSeconds * 1000) }, call), fields);
      const { data, next } = await client.listWaits({ agent, limit: LISTED, cursor: cursor || undefined });
      const waits = data.map(({ id, status, expiresAt, context }) => ({
        ...{ id, status, expiresAt },
        context: JSON.stringify(context).length > LISTED_CONTEXT ? "(long: pass the id)" : (context ?? undefined),
      }));
      return {
        waits,
        next: next ?? undefined,
        note: `Pass an id to get its event.${next ? " For older waits, pass `next` as `cursor`." : ""}`,
      };
    },
  }),

  cancel_wait: tool({
    description: "Cancel a wait, or forget a finished one.",
    routes: ["deleteWait"],
    annotations: DISRUPTS,
    input: { id: text },
    run: ({ client }, input) => client.deleteWait(input),
  }),
};

function shownWait({ id, status, expiresAt, context, filter, hasUrl, url, event }: Wait, fields?: string[]): object {
  const unfiltered = filter || hasUrl ? "" : "It has no filter, so any event ends it. ";
  const next = `${unfiltered}${url ? "Give `url` to the service as its callback. " : ""}Call check_wait with this id, now or after a restart.`;
  return {
    ...{ id, status, expiresAt, context: context ?? undefined, url },
    note:
      status === "waiting"
        ? next
        : event && "This copy needs no ack. If wait_for_events gives you the event too, ack it there.",
    ...(event && { notice: EVENT_NOTICE, event: shownEvent(event, BODY_BUDGET, fields) }),
  };
}
