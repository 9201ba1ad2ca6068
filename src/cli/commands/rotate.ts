import type { Command } from "commander";
import type { Client } from "../../client/client";
import { action, seconds } from "../options/flags";
import { readSecret, type SecretFlags, secretOptions } from "../options/input";
import { printRecord } from "../output/print";
import { clientFor } from "../session/session";

/** Defines the `rotate` subcommand, which webhooks and consumers share. */
export function defineRotate(
  parent: Command,
  call: "rotateWebhook" | "rotateConsumer",
  beforeRandom?: (client: Client, id: string) => Promise<void>,
): void {
  const rotate = secretOptions(parent.command("rotate <id>"))
    .description("Replace the secret; the old one holds for a while")
    .option("--overlap <duration>", "how long both hold (default: 24h)", seconds);
  action<SecretFlags & { overlap?: number }>(rotate, async (flags, id) => {
    const secret = await readSecret(flags);
    const client = await clientFor(flags);
    if (!secret) await beforeRandom?.(client, id);
    await printRecord(flags, await client[call]({ id, secret, overlapSeconds: flags.overlap }));
  });
}
