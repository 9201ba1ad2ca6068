import { once } from "node:events";
import type { Command } from "commander";
import { action, examples } from "../options/flags";
import { openSession } from "../session/session";

export function define(command: Command): void {
  examples(command, "HOOKHOLD_URL=https://hookhold.example.workers.dev HOOKHOLD_TOKEN=hh.shop.… hookhold mcp");
  action(command, async (flags) => {
    const { quietClient: client, agent } = await openSession(flags);
    const [{ scope }, { createMcpServer }, { serveStdio }] = await Promise.all([
      client.me(),
      import("../../mcp/server"),
      import("@modelcontextprotocol/server/stdio"),
    ]);
    const ended = once(process.stdin, "end");
    serveStdio(() => createMcpServer({ client, caller: { agent: agent ?? null, scope } }));
    await ended;
  });
}
