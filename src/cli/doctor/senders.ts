// Whether webhooks may have missed their senders' events, or cannot get them back.
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { troublesWithSender } from "../../protocol/senders";
import type { Finding } from "./finding";

/** Each has to be woken. */
const MOST_AGENTS = 100;

export function checkSender(webhook: Webhook): Finding[] {
  return troublesWithSender(webhook, (time) => time.replace(/\.\d+Z$/, "Z")).map(({ kind, title, text }) => ({
    check: "sender",
    status: kind === "error" ? "failed" : "warning",
    detail: `${webhook.id} ${title}. ${text}`,
  }));
}

/** For the admin. The `chosen` agent has checks of its own, and so has a mailbox that does not answer. */
export async function* checkOthersSenders(client: Client, chosen: string | undefined): AsyncGenerator<Finding> {
  const { data } = await client.listAgents({ limit: MOST_AGENTS, brief: true });
  for (const { id: agent } of data.filter(({ id }) => id !== chosen)) {
    try {
      for await (const webhook of paginate(client.listWebhooks, { agent, limit: 1000 }))
        for (const one of checkSender(webhook)) yield { ...one, detail: `With --agent ${agent}: ${one.detail}` };
    } catch (error) {
      if (!(error instanceof RelayError)) throw error;
    }
  }
}
