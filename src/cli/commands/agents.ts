import type { Command } from "commander";
import { paginate } from "../../client/paginate";
import type { Input } from "../../protocol/operations";
import type { Agent, Limits, Notify } from "../../protocol/schemas/agents";
import { UsageError } from "../errors";
import {
  action,
  bytes,
  decimal,
  examples,
  type GlobalFlags,
  given,
  repeated,
  seconds,
  someChange,
  unsetOption,
  whole,
} from "../options/flags";
import { confirm, readText } from "../options/input";
import { type NoticeFlags, noticeOptions, printNoticeTest, UNSETTABLE_ADDRESSES } from "../options/notices";
import { printDone, printList, printRecord } from "../output/print";
import { warn } from "../output/terminal";
import { clientFor, openSession } from "../session/session";

interface AgentFlags extends Partial<Limits>, NoticeFlags {
  name?: string;
  metadata?: string[];
  notifyAfter?: number;
  unset?: Notify & { name?: null; metadata?: null };
}

function settingOptions(command: Command): Command {
  command
    .option("--name <text>", "what you call it, such as the customer's name")
    .option("--metadata <key=value>", "a value of your own; key= removes one; repeatable", repeated)
    .option("--max-pending <count>", "refuse senders past this many pending deliveries", whole(1))
    .option("--max-bytes <size>", "the most that the mailbox stores, such as 800MB", bytes)
    .option("--retention-days <days>", "how long settled deliveries stay in history", decimal);
  return noticeOptions(command).option(
    "--notify-after <duration>",
    "send a notice when an event has waited this long",
    seconds,
  );
}

/** `--metadata` keeps the other values of `kept`. */
async function settings(flags: AgentFlags, kept: Agent["metadata"] = {}): Promise<Omit<Input<"createAgent">, "id">> {
  const { name, metadata, ...unsetNotices } = flags.unset ?? {};
  const { maxPending, maxBytes, retentionDays } = flags;
  const limits = given({ maxPending, maxBytes, retentionDays });
  const notify = {
    ...unsetNotices,
    ...given({
      email: flags.notifyEmail,
      url: await readText(flags.notifyUrl),
      backlogAfterSeconds: flags.notifyAfter,
    }),
  };
  return {
    name: flags.name ?? name,
    metadata: flags.metadata ? metadataOf(flags.metadata, metadata === null ? {} : kept) : metadata,
    limits: Object.keys(limits).length > 0 ? limits : undefined,
    notify: Object.keys(notify).length > 0 ? notify : undefined,
  };
}

function metadataOf(typed: string[], kept: Agent["metadata"]): Agent["metadata"] {
  const all = new Map(Object.entries(kept));
  for (const pair of typed) {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw new UsageError("Write --metadata as key=value, or as key= to remove one.");
    if (value) all.set(key.trim(), value);
    else all.delete(key.trim());
  }
  return Object.fromEntries(all);
}

/** An agent whose mailbox did not answer is listed with its id alone. */
function failingText({ failing, pending }: Partial<Agent>): string | null {
  if (pending === undefined) return "its mailbox does not answer";
  const { consumers = [], webhooks = [] } = failing ?? {};
  return [...webhooks.map((id) => `webhook ${id}`), ...consumers.map((id) => `consumer ${id}`)].join(", ") || null;
}

function printAgent(flags: GlobalFlags, agent: Agent): Promise<void> {
  const metadata = Object.keys(agent.metadata).length > 0 ? agent.metadata : null;
  return printRecord(flags, flags.json ? agent : { ...agent, metadata, failing: failingText(agent) });
}

export function define(agents: Command): void {
  examples(agents, "hookhold agents create shop", "hookhold agents update shop --retention-days 7 --notify-after 1h");

  const list = agents
    .command("list")
    .description("List agents (admin)")
    .option("--unhealthy", "only those that need attention, as each last reported; it wakes no mailbox")
    .option("-q, --search <text>", "with this in the id, the name or the metadata");
  action<{ unhealthy?: boolean; search?: string }>(list, async (flags) => {
    const { unhealthy, search: q } = flags;
    const all = paginate((await clientFor(flags)).listAgents, { unhealthy, q, limit: 200 });
    const columns = [
      "id",
      "online",
      "pending",
      "failed",
      "createdAt",
      "failing",
      ...(unhealthy ? ["warning" as const] : []),
      "name",
    ] as const;
    const none = unhealthy ? "No agent needs attention." : q ? "No agent matches." : "No agents yet.";
    await printList(flags, all, [...columns], none, (agent) => ({ failing: failingText(agent) }));
  });

  const create = agents.command("create <id>").description("Create an agent and its first token (admin)");
  settingOptions(create).option("--no-default-consumer", "start with no consumer, as for an agent with only endpoints");
  action<AgentFlags & { defaultConsumer: boolean }>(create, async (flags, id) => {
    const input = { id, ...(await settings(flags)), defaultConsumer: flags.defaultConsumer ? undefined : false };
    await printAgent(flags, await (await clientFor(flags)).createAgent(input));
  });

  action(agents.command("show [id]").description("Show an agent"), async (flags, agent) => {
    await printAgent(flags, await (await clientFor(flags)).getAgent({ agent }));
  });

  const update = settingOptions(agents.command("update [id]").description("Change an agent's name, limits or notices"));
  unsetOption(update, {
    name: "name",
    metadata: "metadata",
    ...UNSETTABLE_ADDRESSES,
    "notify-after": "backlogAfterSeconds",
  });
  action<AgentFlags & { yes?: boolean }>(update.option("-y, --yes", "do not ask"), async (flags, agent) => {
    const { client, quietClient } = await openSession(flags);
    const kept = flags.metadata && (await quietClient.getAgent({ agent })).metadata;
    const change = { agent, ...someChange(await settings(flags, kept)) };
    const { warning } = change.limits ? await quietClient.updateAgent({ ...change, dryRun: true }) : { warning: null };
    if (warning) warn(warning);
    if (warning) await confirm("Lower the limits?", flags.yes);
    await printAgent(flags, await client.updateAgent(change));
  });

  action(agents.command("test-notice [id]").description("Send a notice to its addresses now"), async (flags, agent) => {
    await printNoticeTest(flags, await (await clientFor(flags)).testNotice({ agent }));
  });

  const remove = agents.command("delete <id>").description("Delete an agent and all its data");
  action<{ yes?: boolean }>(remove.option("-y, --yes", "do not ask"), async (flags, agent) => {
    const client = await clientFor(flags);
    await confirm(`Delete the agent ${agent} and all its events?`, flags.yes);
    await printDone(flags, await client.deleteAgent({ agent }), `Deleted the agent ${agent}.`);
  });
}
