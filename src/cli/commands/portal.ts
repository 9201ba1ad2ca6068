import type { Command } from "commander";
import { action, examples, seconds } from "../options/flags";
import { printDone } from "../output/print";
import { note } from "../output/terminal";
import { clientFor } from "../session/session";

export function define(command: Command): void {
  command.option("--expires-in <duration>", "the link expires after this long (default: 1h)", seconds);
  examples(command, "hookhold portal --agent acme --expires-in 1d");
  action<{ expiresIn?: number }>(command, async (flags) => {
    const link = await (await clientFor(flags)).createPortalLink({ expiresInSeconds: flags.expiresIn });
    await printDone(flags, link, link.url);
    if (!flags.json) note(`Whoever has this link can manage the customer's endpoints until ${link.expiresAt}.`, "dim");
  });
}
