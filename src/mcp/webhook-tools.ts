import * as z from "zod";
import { type WebhookCondition, webhookCondition } from "../client/condition";
import { insteadOfSecret, providersById } from "../client/provider-secret";
import { describeReceived } from "../client/send-sample";
import { withoutCommands } from "../protocol/advice";
import { adviceOnRejection } from "./advice";
import { cut, UNTRUSTED_NOTICE } from "./excerpt";
import { ownConsumer } from "./session";
import { CHANGES, DISRUPTS, READS, type Tool, tool } from "./tool";

const PAGE = 25;
const PAUSED =
  "Its sender gets 404 and nothing is kept, until pause_webhook is called with `paused: false`. Stored events still come.";
const ADVICE_ON_STATE: Partial<Record<WebhookCondition, string>> = {
  rejecting: "For one that is `rejecting`, list_rejections says why.",
  awaiting_secret: "One that is `awaiting_secret` refuses events until set_webhook_secret has its provider's secret.",
  disabled: "One that is `disabled` answers 404, until pause_webhook is called with `paused: false`.",
};

export const WEBHOOK_TOOLS: Record<string, Tool> = {
  create_webhook: tool({
    description:
      "Get a public URL for a service to post events to. Give that service the `url`, and the `secret`, which is " +
      "shown only now; or follow the `note`. Events are verified, and kept until you ack them.",
    routes: ["createWebhook"],
    annotations: CHANGES,
    input: {
      id: z.string().optional().describe("Lower-case letters, digits, - and _. Random if left out"),
      provider: z.string().optional().describe("Who will send to it, such as github or stripe: see find_providers"),
      secret: z.string().optional().describe("Give it if the provider chose the secret. Random if left out"),
    },
    async run({ client }, input) {
      const providers = input.provider && !input.secret ? await providersById(client) : null;
      const webhook = await client.createWebhook(input);
      const note = insteadOfSecret(providers?.get(webhook.provider), "Pass it to set_webhook_secret.");
      return note ? { ...webhook, secret: undefined, note } : webhook;
    },
  }),

  set_webhook_secret: tool({
    description:
      "Set the secret or public key that a provider gave you when you registered the URL. The old one stops " +
      "verifying at once. Requests that were refused meanwhile and verify now become events.",
    routes: ["updateWebhook", "recoverWebhook"],
    annotations: DISRUPTS,
    input: { webhook: z.string(), secret: z.string() },
    async run({ client }, { agent, webhook, secret }) {
      const { id, url, enabled } = await client.updateWebhook({ agent, id: webhook, secret });
      if (!enabled) return { id, url, recovered: 0, note: `The webhook is disabled. ${PAUSED}` };
      const { recovered, remaining } = await client.recoverWebhook({ agent, id });
      return { id, url, recovered, stillRefused: remaining || undefined };
    },
  }),

  list_webhooks: tool({
    description: "List your webhooks, with their URLs and states.",
    routes: ["listWebhooks"],
    annotations: READS,
    input: { cursor: z.string().optional() },
    async run({ client }, input) {
      const { data, next } = await client.listWebhooks({ ...input, limit: PAGE });
      const webhooks = data.map((webhook) => {
        const { id, url, provider, enabled, awaitingSecret, lastVerifiedAt, lastRejectedAt } = webhook;
        return {
          id,
          url,
          provider,
          enabled,
          state: webhookCondition(webhook),
          awaitingSecret,
          lastVerifiedAt,
          lastRejectedAt,
        };
      });
      const advice = new Set(webhooks.flatMap(({ state }) => ADVICE_ON_STATE[state] ?? []));
      return { webhooks, next, advice: [...advice].join(" ") || undefined };
    },
  }),

  find_providers: tool({
    description: "Look up the `provider` id for a service, and where its signing secret comes from.",
    // A provider's id is of use only to a token that can make a webhook.
    routes: ["listProviders", "createWebhook"],
    annotations: READS,
    input: { name: z.string().optional().describe("Part of the service's name. Without it, you get all ids") },
    async run({ client }, { name = "" }) {
      const wanted = name.trim().toLowerCase();
      const found = (await client.listProviders()).data.filter((p) =>
        `${p.id} ${p.name}`.toLowerCase().includes(wanted),
      );
      if (found.length > PAGE) return { ids: found.map(({ id }) => id) };
      return { providers: found.map(({ id, name, secretFrom, secretHelp }) => ({ id, name, secretFrom, secretHelp })) };
    },
  }),

  list_rejections: tool({
    description: "See why a webhook refused requests lately. Use it when an event that you expect does not come.",
    routes: ["listRejections"],
    annotations: READS,
    input: { webhook: z.string() },
    async run({ client }, { agent, webhook }) {
      const { data } = await client.listRejections({ agent, id: webhook, limit: PAGE });
      // A hint may quote the rejected request, which anyone could have sent.
      const rejections = data.map(({ hint, excerpt, ...rest }) => ({
        ...rest,
        untrusted: { hint: cut(withoutCommands(hint), 500), excerpt: cut(excerpt ?? null) },
      }));
      const advice = Object.fromEntries(data.map(({ reason }) => [reason, adviceOnRejection(reason)]));
      return { notice: UNTRUSTED_NOTICE, rejections, advice };
    },
  }),

  pause_webhook: tool({
    description: "Make a webhook's URL refuse new events, which are then not kept. `paused: false` opens it again.",
    routes: ["updateWebhook"],
    annotations: DISRUPTS,
    input: { webhook: z.string(), paused: z.boolean().default(true) },
    async run({ client }, { agent, webhook, paused }) {
      const updated = await client.updateWebhook({ agent, id: webhook, enabled: !paused });
      const { id, url, enabled } = updated;
      return { id, url, enabled, state: webhookCondition(updated), note: paused ? PAUSED : undefined };
    },
  }),

  send_test_event: tool({
    description: "Send a webhook a signed sample event. It goes to your own consumers, and to no endpoint.",
    routes: ["signSample"],
    annotations: CHANGES,
    input: {
      webhook: z.string(),
      eventType: z.string().optional(),
      set: z.record(z.string(), z.unknown()).optional().describe('Body values by path: {"issue.title":"Hi"}'),
    },
    async run(session, { webhook, eventType, ...rest }) {
      const sample = { ...rest, id: webhook, eventType: eventType || undefined, forModelOn: ownConsumer(session) };
      const received = await session.sendSample(session.client, sample);
      return { ...received, note: describeReceived(received) };
    },
  }),
};
