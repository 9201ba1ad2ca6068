import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import type { Token } from "../../protocol/schemas/agents";
import { action, examples } from "../options/flags";
import { printDone, printList, printRecord } from "../output/print";
import { clientFor } from "../session/session";

export function define(tokens: Command): void {
  examples(tokens, "hookhold tokens create --scope consume --name laptop");

  action(tokens.command("list").description("List tokens"), async (flags) => {
    const all = paginate((await clientFor(flags)).listTokens);
    await printList(flags, all, ["id", "scope", "name", "createdAt"], "No tokens.");
  });

  const create = tokens
    .command("create")
    .description("Create a token")
    .option("--scope <scope>", "consume (receive, ack and read events) or manage", "consume")
    .option("--name <text>", "what it is for");
  action<{ scope: Token["scope"]; name?: string }>(create, async (flags) => {
    await printRecord(flags, await (await clientFor(flags)).createToken({ scope: flags.scope, name: flags.name }));
  });

  const remove = tokens.command("delete <id>").alias("revoke").description("Revoke a token and close its sockets");
  action(remove, async (flags, id) => {
    await printDone(flags, await (await clientFor(flags)).deleteToken({ id }), `Revoked the token ${id}.`);
  });
}
