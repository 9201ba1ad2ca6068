import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import type { Token } from "../../protocol/schemas/tokens";
import { action, examples, list, seconds } from "../options/flags";
import { printDone, printList, printRecord } from "../output/print";
import { clientFor } from "../session/session";

export function define(tokens: Command): void {
  examples(
    tokens,
    "hookhold tokens create --consumer laptop --expires-in 90d --name laptop",
    "hookhold tokens create --scope read --name grafana",
  );

  action(tokens.command("list").description("List tokens"), async (flags) => {
    const all = paginate((await clientFor(flags)).listTokens);
    await printList(
      flags,
      all,
      ["id", "scope", "name", "createdAt", "expiresAt", "consumers"],
      "No tokens.",
      ({ consumers }) => ({ consumers: consumers?.join(",") }),
    );
  });

  const create = tokens
    .command("create")
    .description("Create a token")
    .option("--scope <scope>", "consume (receive, ack and read events), read, publish, portal or manage", "consume")
    .option("--consumer <ids>", "a consume token opens only these consumers, and what went to them", list)
    .option("--expires-in <duration>", "it ends after this long", seconds)
    .option("--name <text>", "what it is for");
  action<{ scope: Token["scope"]; consumer?: string[]; expiresIn?: number; name?: string }>(create, async (flags) => {
    const input = {
      scope: flags.scope,
      name: flags.name,
      consumers: flags.consumer,
      expiresInSeconds: flags.expiresIn,
    };
    await printRecord(flags, await (await clientFor(flags)).createToken(input));
  });

  const remove = tokens.command("delete <id>").alias("revoke").description("Revoke a token and close its sockets");
  action(remove, async (flags, id) => {
    await printDone(flags, await (await clientFor(flags)).deleteToken({ id }), `Revoked the token ${id}.`);
  });
}
