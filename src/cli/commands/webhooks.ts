import { type Command, Option } from "commander";
import type { CallInput, Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { providersById } from "../../client/provider-secret";
import { UsageError } from "../errors";
import { action, examples, given, seconds, someChange, unsetOption } from "../options/flags";
import { confirm, readJson, readSecret, type SecretFlags, secretOptions } from "../options/input";
import { counted, printDone, printList, printRecord } from "../output/print";
import { secretAdviser } from "../output/secret-advice";
import { note, warn } from "../output/terminal";
import { clientFor } from "../session/session";
import { defineRotate } from "./rotate";

interface WebhookFlags extends SecretFlags {
  provider?: string;
  dedupe?: boolean;
  dedupeHeader?: string;
  dedupeField?: string;
  tolerance?: number;
  verifyToken?: string;
  scheme?: string;
  unset?: object;
}

function settingOptions(command: Command): Command {
  return secretOptions(command.option("--provider <id>", "who sends to it; `hookhold providers` lists them"))
    .addOption(new Option("--dedupe-header <name>", "the header that identifies an event").conflicts("dedupe"))
    .addOption(new Option("--dedupe-field <path>", "or the body's field").conflicts(["dedupe", "dedupeHeader"]))
    .option("--no-dedupe", "accept every repeat")
    .option("--tolerance <duration>", "how far off a signed timestamp may be", seconds)
    .option("--verify-token <text>", "for Meta's handshake")
    .option("--scheme <json|@file>", "how the provider `custom` signs");
}

async function settings(flags: WebhookFlags): Promise<Omit<CallInput<"createWebhook">, "id">> {
  const { provider, dedupeHeader: header, dedupeField: field, verifyToken } = flags;
  const byName = header !== undefined ? { header } : field !== undefined ? { field } : undefined;
  return {
    ...flags.unset,
    ...given({
      provider,
      secret: await readSecret(flags),
      dedupe: flags.dedupe === false ? (false as const) : byName,
      toleranceSeconds: flags.tolerance,
      verifyToken,
      scheme:
        flags.scheme === undefined
          ? undefined
          : await readJson<CallInput<"createWebhook">["scheme"]>("--scheme", flags.scheme),
    }),
  };
}

// Refuses to rotate to a random secret when the provider makes the secret.
// After the overlap, every event would be rejected.
async function refuseRandomSecret(client: Client, id: string): Promise<void> {
  const provider = (await providersById(client)).get((await client.getWebhook({ id })).provider);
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
  );

  action(webhooks.command("list").description("List webhooks"), async (flags) => {
    const all = paginate((await clientFor(flags)).listWebhooks);
    await printList(flags, all, ["id", "provider", "enabled", "url"], "No webhooks yet. Try: hookhold webhooks create");
  });

  const create = webhooks.command("create [id]").description("Create a webhook; a missing id or secret is random");
  action<WebhookFlags>(settingOptions(create), async (flags, id) => {
    const input = { id, ...(await settings(flags)) };
    const client = await clientFor(flags);
    const adviceFor = input.provider && !input.secret ? await secretAdviser(client) : null;
    const webhook = await client.createWebhook(input);
    const advice = adviceFor?.(webhook);
    // With --json the random secret is kept, since a script may sign test events with it.
    await printRecord(flags, advice && !flags.json ? { ...webhook, secret: undefined } : webhook);
    if (advice) note(advice, "yellow");
  });

  action(webhooks.command("show <id>").description("Show a webhook"), async (flags, id) => {
    await printRecord(flags, await (await clientFor(flags)).getWebhook({ id }));
  });

  const update = settingOptions(webhooks.command("update <id>").description("Change a webhook"));
  unsetOption(update, {
    dedupe: "dedupe",
    tolerance: "toleranceSeconds",
    "verify-token": "verifyToken",
    scheme: "scheme",
  });
  action<WebhookFlags>(update, async (flags, id) => {
    const input = { id, ...someChange(await settings(flags)) };
    await printRecord(flags, await (await clientFor(flags)).updateWebhook(input));
  });

  for (const [verb, summary] of Object.entries({ enable: "Accept events again", disable: "Answer senders with 404" })) {
    action(webhooks.command(`${verb} <id>`).description(summary), async (flags, id) => {
      await printRecord(flags, await (await clientFor(flags)).updateWebhook({ id, enabled: verb === "enable" }));
    });
  }

  defineRotate(webhooks, "rotateWebhook", refuseRandomSecret);

  action(webhooks.command("rejections <id>").description("Show recent refusals, and why"), async (flags, id) => {
    const { data, warning } = await (await clientFor(flags)).listRejections({ id, limit: 1000 });
    await printList(flags, data, ["at", "reason", "recoverable", "hint"], "Nothing was refused lately.");
    if (warning) warn(warning);
  });

  const recover = webhooks.command("recover <id>").description("Accept the refused requests that verify now");
  action(recover, async (flags, id) => {
    const result = await (await clientFor(flags)).recoverWebhook({ id });
    const rest = `${result.duplicates} had arrived since, and ${result.remaining} still do not verify`;
    await printDone(flags, result, `Recovered ${counted(result.recovered, "event")}; ${rest}.`);
  });

  const remove = webhooks.command("delete <id>").description("Delete a webhook; its deliveries stay");
  action<{ yes?: boolean }>(remove.option("-y, --yes", "do not ask"), async (flags, id) => {
    const client = await clientFor(flags);
    await confirm(`Delete the webhook ${id} and its secret?`, flags.yes);
    await printDone(flags, await client.deleteWebhook({ id }), `Deleted the webhook ${id}.`);
  });
}
