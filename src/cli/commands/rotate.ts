import type { Command } from "commander";
import type { Client } from "../../client/client";
import { findWebhook } from "../../client/provider-secret";
import { senderOf } from "../../senders";
import { type ApiFlags, apiUrlOption } from "../connect/connected";
import { rotateBothEnds } from "../connect/rotate";
import { action, seconds } from "../options/flags";
import { readSecret, type SecretFlags, secretOptions } from "../options/input";
import { printConsumer } from "../output/consumers";
import { printDone } from "../output/print";
import { note } from "../output/terminal";
import { printWebhook } from "../output/webhooks";
import { clientFor, openSession } from "../session/session";

/** Defines the subcommands `rotate` and `end-overlap`, which webhooks and consumers share. */
export function defineRotate(
  parent: Command,
  kind: "Webhook" | "Consumer",
  beforeRandom?: (client: Client, id: string) => Promise<void>,
): void {
  const rotate = secretOptions(parent.command("rotate <id>"))
    .description("Replace the secret; the old one stays valid during the overlap")
    .option(
      "--overlap <duration>",
      "how long the old secret stays valid; 0 ends all old secrets (default: 24h)",
      seconds,
    );
  if (kind === "Webhook") apiUrlOption(rotate.option("--here-only", "leave a connected sender with the old secret"));
  action<SecretFlags & ApiFlags & { overlap?: number; hereOnly?: boolean }>(rotate, async (flags, id) => {
    const secret = await readSecret(flags);
    const session = await openSession(flags);
    const { client } = session;
    const connected = kind === "Webhook" && !flags.hereOnly ? await findWebhook(session.quietClient, id) : undefined;
    // A secret from Stripe is one that it has already.
    if (connected?.source && !(secret && senderOf(connected.provider)?.replacing?.makesSecret)) {
      await printWebhook(flags, await rotateBothEnds(session, flags, connected, secret));
      return flags.json ? undefined : note(`${senderOf(connected.provider)?.name} has the new secret too.`, "green");
    }
    if (!secret) await beforeRandom?.(client, id);
    const input = { id, secret, overlapSeconds: flags.overlap };
    if (kind === "Consumer") return printConsumer(flags, await client.rotateConsumer(input));
    const webhook = await client.rotateWebhook(input);
    await printWebhook(flags, webhook);
    if (webhook.awaitingSecret)
      note("It now waits for a new secret. Register its URL with the sender again.", "yellow");
    if (webhook.provider === "none") note("Give the sender the new URL.", "yellow");
  });

  action(parent.command("end-overlap <id>").description("End its old secrets now"), async (flags, id) => {
    const result = await (await clientFor(flags))[`end${kind}Overlap`]({ id });
    await printDone(flags, result, `Only the newest secret of ${result.id} holds now.`);
  });
}
