import { once } from "node:events";
import type { Command } from "commander";
import { sendSample } from "../../client/send-sample";
import type { Session as McpSession } from "../../mcp/session";
import { UsageError } from "../errors";
import { action, examples, whole } from "../options/flags";
import { openSession, type Session } from "../session/session";

const DEFAULT_UNACKED = 5;

interface McpFlags {
  consumer?: string;
  channel?: boolean;
  window?: number;
}

export function define(command: Command): void {
  command
    .option("--consumer <id>", "the consumer whose events the model gets (default: the token's own, or `default`)")
    .option("--channel", "also push events into Claude Code")
    .option("--window <count>", `with --channel: how many may be unacked (default: ${DEFAULT_UNACKED})`, whole(1, 20));
  examples(
    command,
    "HOOKHOLD_URL=https://hookhold.example.workers.dev HOOKHOLD_TOKEN=hh.shop.… hookhold mcp",
    "hookhold mcp --channel --consumer claude",
  );
  action<McpFlags>(command, async (flags) => {
    if (flags.window && !flags.channel) throw new UsageError("--window needs --channel.");
    if (flags.consumer?.trim() === "") throw new UsageError("--consumer is empty.");
    const login = await openSession(flags);
    const tools: Omit<McpSession, "caller"> = {
      client: login.quietClient,
      consumer: flags.consumer?.trim().toLowerCase(),
      sendSample: (client, sample) => sendSample({ ...login, client }, sample),
    };
    if (!flags.channel) return serveTools(login, tools);
    if (!login.agent) throw new UsageError("A channel pushes one agent's events. Pass --agent, or use its own token.");
    const { serveChannel } = await import("../channel/channel");
    return serveChannel(login, tools, flags.window ?? DEFAULT_UNACKED);
  });
}

async function serveTools({ quietClient, agent }: Session, tools: Omit<McpSession, "caller">): Promise<void> {
  const [{ scope, consumers }, { createMcpServer }, { serveStdio }] = await Promise.all([
    quietClient.me(),
    import("../../mcp/server"),
    import("@modelcontextprotocol/server/stdio"),
  ]);
  const ended = once(process.stdin, "end");
  serveStdio(() => createMcpServer({ ...tools, caller: { agent: agent ?? null, scope, consumers } }));
  await ended;
}
