import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import type { Token } from "../../protocol/schemas/tokens";
import { endedText } from "../../protocol/wording";
import { action, examples, list, seconds } from "../options/flags";
import { confirm } from "../options/input";
import { printDone, printList, printRecord } from "../output/print";
import { note } from "../output/terminal";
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
      ["id", "scope", "name", "createdAt", "expiresAt", "consumers", "lastUsedAt"],
      "No tokens.",
      ({ consumers }) => ({ consumers: consumers && (consumers.join(",") || "(deleted)") }),
    );
  });

  const create = tokens
    .command("create")
    .description("Create a token")
    .option("--scope <scope>", "consume (receive, ack and read events), read, publish, portal or manage", "consume")
    .option("--consumer <ids>", "bind a consume token to these consumers", list)
    .option("--expires-in <duration>", "the token expires after this long", seconds)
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

  const remove = tokens
    .command("delete <id>")
    .alias("revoke")
    .description("Revoke a token, and end what it made")
    .option("--keep-created", "keep the tokens and grants that it made, as when you rotate it")
    .option("--dry-run", "only say what would end")
    .option("-y, --yes", "do not ask");
  action<{ keepCreated?: boolean; dryRun?: boolean; yes?: boolean }>(remove, async (flags, id) => {
    const client = await clientFor(flags);
    const input = { id, keepCreated: flags.keepCreated };
    const plan = await client.deleteToken({ ...input, dryRun: true });
    const alsoEnds = plan.ended.length > 0 && `Revoking ${id} also ends what it made: ${endedText(plan.ended)}.`;
    if (flags.dryRun) return printDone(flags, plan, alsoEnds || `Revoking ${id} ends nothing else.`);
    if (alsoEnds) {
      if (!flags.json) note(alsoEnds, "yellow");
      await confirm("Revoke it?", flags.yes);
    }
    await printDone(flags, await client.deleteToken(input), `Revoked the token ${id}.`);
  });
}
