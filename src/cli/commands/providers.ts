import type { Command } from "commander";
import { action, examples } from "../options/flags";
import { printList } from "../output/print";
import { clientFor } from "../session/session";

export function define(command: Command): void {
  examples(command.argument("[text]", "only those with this in their name"), "hookhold providers stripe");
  action(command, async (flags, text = "") => {
    const { data } = await (await clientFor(flags)).listProviders();
    // `providers list` lists them all, since the other commands have a subcommand of that name.
    const wanted = text
      .trim()
      .toLowerCase()
      .replace(/^list$/, "");
    const found = data.filter(({ id, name }) => `${id} ${name}`.toLowerCase().includes(wanted));
    const advice = "No such provider. The provider `custom` takes any HMAC scheme.";
    await printList(flags, found, ["id", "name", "evidence", "secretHelp"], advice);
  });
}
