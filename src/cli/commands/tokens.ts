import { type Command, Option } from "commander";
import { paginate } from "../../client/paginate";
import type { Token } from "../../protocol/schemas/tokens";
import { endedText } from "../../protocol/wording";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags, list, seconds } from "../options/flags";
import { confirm } from "../options/input";
import { printDone, printList, printRecord } from "../output/print";
import { note } from "../output/terminal";
import { clientFor } from "../session/session";

type Reach = { allAgents?: boolean };

export function define(tokens: Command): void {
  examples(
    tokens,
    "hookhold tokens create --consumer laptop --expires-in 90d --name laptop",
    "hookhold tokens create --scope read --name grafana",
    "hookhold tokens create --scope publish --all-agents --name backend",
  );

  const listing = tokens
    .command("list")
    .description("List tokens")
    .option("--all-agents", "list those that publish to any agent");
  action<Reach>(listing, async (flags) => {
    if (isForRelay(flags)) {
      const ofRelay = paginate((await clientFor(flags)).listRelayTokens);
      return printList(flags, ofRelay, ["id", "scope", "name", "createdAt", "expiresAt", "lastUsedAt"], "No tokens.");
    }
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
    .option("--name <text>", "what it is for")
    .option("--all-agents", "with --scope publish: it publishes to any agent");
  action<Reach & { scope: Token["scope"]; consumer?: string[]; expiresIn?: number; name?: string }>(
    create,
    async (flags) => {
      const input = {
        scope: flags.scope,
        name: flags.name,
        consumers: flags.consumer,
        expiresInSeconds: flags.expiresIn,
      };
      const client = await clientFor(flags);
      if (!isForRelay(flags)) return printRecord(flags, await client.createToken(input));
      if (flags.scope.trim().toLowerCase() !== "publish" || flags.consumer)
        throw new UsageError("A token for all agents can only publish. Give --scope publish, and no --consumer.");
      await printRecord(flags, await client.createRelayToken({ ...input, scope: "publish" }));
    },
  );

  const remove = tokens
    .command("delete <id>")
    .alias("revoke")
    .description("Revoke a token, and end what it made")
    .option("--keep-created", "keep the tokens and grants that it made, as when you rotate it")
    .option("--dry-run", "only say what would end")
    .addOption(new Option("--all-agents", "it is one that publishes to any agent").conflicts(["keepCreated", "dryRun"]))
    .option("-y, --yes", "do not ask");
  action<Reach & { keepCreated?: boolean; dryRun?: boolean; yes?: boolean }>(remove, async (flags, id) => {
    const client = await clientFor(flags);
    if (isForRelay(flags))
      return printDone(
        flags,
        await client.deleteRelayToken({ id }),
        `Revoked the token ${id}. It ends within 30 seconds.`,
      );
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

function isForRelay({ allAgents, agent }: Reach & GlobalFlags): boolean {
  if (allAgents && agent) throw new UsageError("Give --agent or --all-agents, and not both.");
  return allAgents === true;
}
