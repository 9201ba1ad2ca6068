import type { Command } from "commander";
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { findWebhook, providersById } from "../../client/provider-secret";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import { action, examples, someChange, unsetOption } from "../options/flags";
import { confirm } from "../options/input";
import { UNSETTABLE, type WebhookFlags, webhookOptions, webhookSettings } from "../options/webhook-settings";
import { counted, printDone, printList } from "../output/print";
import { secretAdviser } from "../output/secret-advice";
import { note } from "../output/terminal";
import { printWebhook, printWebhooks } from "../output/webhooks";
import { clientFor } from "../session/session";
import { defineCatchUp } from "./catch-up";
import { defineRotate } from "./rotate";

// Refuses to rotate to a random secret when the provider makes the secret.
// After the overlap, every event would be rejected.
async function refuseRandomSecret(client: Client, id: string): Promise<void> {
  const provider = (await providersById(client)).get((await findWebhook(client, id))?.provider ?? "");
  if (provider?.secretFrom !== "provider") return;
  const next = `Get the new one there, then run: hookhold webhooks rotate ${id} --secret-stdin`;
  throw new UsageError(`The secret comes from ${provider.name}, so a random one would not verify. ${next}`);
}

export function define(webhooks: Command): void {
  examples(
    webhooks,
    "hookhold webhooks create github --provider github",
    "hookhold webhooks create stripe --provider stripe --secret-env STRIPE_WEBHOOK_SECRET",
    "hookhold webhooks rejections stripe",
    "hookhold webhooks catch-up github",
  );

  action(webhooks.command("list").description("List webhooks"), async (flags) => {
    await printWebhooks(flags, paginate((await clientFor(flags)).listWebhooks));
  });

  const create = webhooks.command("create [id]").description("Create a webhook; a missing id or secret is random");
  action<WebhookFlags>(webhookOptions(create), async (flags, id) => {
    const input = { id, ...(await webhookSettings(flags)) };
    const client = await clientFor(flags);
    const adviceFor = input.provider && !input.secret ? await secretAdviser(client) : null;
    const webhook = await client.createWebhook(input);
    const advice = adviceFor?.(webhook);
    await printWebhook(flags, webhook);
    if (advice) note(advice, "yellow");
  });

  action(webhooks.command("show <id>").description("Show a webhook"), async (flags, id) => {
    await printWebhook(flags, await (await clientFor(flags)).getWebhook({ id }));
  });

  const update = webhookOptions(webhooks.command("update <id>").description("Change a webhook"));
  unsetOption(update, UNSETTABLE);
  action<WebhookFlags>(update, async (flags, id) => {
    const client = await clientFor(flags);
    // The list never holds a secret that is shown once. `getWebhook` is left to say that there is no such webhook.
    const current = async (): Promise<Webhook> => (await findWebhook(client, id)) ?? client.getWebhook({ id });
    const settings = someChange(await webhookSettings(flags, current));
    await printWebhook(flags, await client.updateWebhook({ id, ...settings }));
  });

  for (const [verb, summary] of Object.entries({ enable: "Accept events again", disable: "Answer senders with 404" })) {
    action(webhooks.command(`${verb} <id>`).description(summary), async (flags, id) => {
      await printWebhook(flags, await (await clientFor(flags)).updateWebhook({ id, enabled: verb === "enable" }));
    });
  }

  defineRotate(webhooks, "Webhook", refuseRandomSecret);
  defineCatchUp(webhooks);

  action(
    webhooks.command("rejections <id>").description("List recent rejections, each with its likely cause"),
    async (flags, id) => {
      const client = await clientFor(flags);
      const all = paginate((paging?: { cursor?: string }) => client.listRejections({ id, limit: 1000, ...paging }));
      // A terminal shows only its last column whole, and a script picks a piped line's cells by position.
      const last = process.stdout.isTTY ? (["id", "hint"] as const) : (["hint", "id"] as const);
      await printList(flags, all, ["at", "reason", "recoverable", ...last], "Nothing was refused lately.");
    },
  );

  const recover = webhooks.command("recover <id>").description("Accept the rejections that verify now");
  action(recover, async (flags, id) => {
    const result = await (await clientFor(flags)).recoverWebhook({ id });
    const rest = `${result.duplicates} had arrived since, and ${result.remaining} still do not verify`;
    await printDone(flags, result, `Recovered ${counted(result.recovered, "event")}; ${rest}.`);
  });

  const accept = webhooks.command("accept <id> <rejection>").description("Store a conflict as a new delivery");
  action(accept, async (flags, id, rejection) => {
    const result = await (await clientFor(flags)).acceptConflict({ id, rejection });
    await printDone(
      flags,
      result,
      result.deliveryId ? `Stored it as ${result.deliveryId}.` : "It was accepted before.",
    );
  });

  const remove = webhooks.command("delete <id>").description("Delete a webhook; its deliveries stay");
  action<{ yes?: boolean }>(remove.option("-y, --yes", "do not ask"), async (flags, id) => {
    const client = await clientFor(flags);
    await confirm(`Delete the webhook ${id} and its secret?`, flags.yes);
    await printDone(flags, await client.deleteWebhook({ id }), `Deleted the webhook ${id}.`);
  });
}
