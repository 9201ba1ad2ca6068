// Lists the tools that a token may use, and runs them.
import type { CallToolRequestParams, CallToolResult, Tool as ListedTool, Server } from "@modelcontextprotocol/server";
import * as z from "zod";
import type { CallOptions, Client } from "../client/client";
import { reportingWarnings } from "../client/warnings";
import { warningOf, withoutCommands } from "../protocol/advice";
import { examine } from "../protocol/check";
import type { RelayError } from "../protocol/errors";
import { scopeAllows } from "../protocol/routes";
import { EVENT_TOOLS } from "./event-tools";
import { HISTORY_TOOLS } from "./history-tools";
import type { Caller, Session } from "./session";
import type { Tool } from "./tool";
import { WEBHOOK_TOOLS } from "./webhook-tools";

interface PreparedTool {
  tool: Tool;
  input: z.ZodObject;
  listed: ListedTool;
}

/** The admin token names no agent, so each of its tools takes one. Preparing a set is slow, so it is done once. */
const TOOLS: Record<"agent" | "admin", ReadonlyMap<string, PreparedTool>> = {
  agent: prepareTools({}),
  admin: prepareTools({ agent: z.string().describe("Whose mailbox") }),
};

/** What a model can do about an error, by its code. */
const NEXT_STEP: Record<string, string> = {
  webhook_not_found: "list_webhooks shows the ids.",
  delivery_not_found: "search_deliveries shows the ids.",
  consumer_not_found: "Ask the agent's owner which consumer is yours, and pass its id as `consumer`.",
};

export function offerTools(server: Server, session: Session): void {
  const { caller } = session;
  server.registerCapabilities({ tools: {} });
  server.setRequestHandler("tools/list", () => ({
    tools: [...toolsOf(caller).values()]
      .filter(({ tool }) => scopeAllows(caller.scope, tool.scope))
      .map(({ listed }) => listed),
  }));
  server.setRequestHandler("tools/call", ({ params }, { mcpReq }) =>
    callTool(session, params, { signal: mcpReq.signal }),
  );
}

/** An error is returned as a tool's result, not a protocol error, so that the model can read it and correct its call. */
export async function callTool(
  { client, caller }: Session,
  params: CallToolRequestParams,
  call: CallOptions = {},
): Promise<CallToolResult> {
  try {
    const warnings = new Set<string>();
    const reporting = reportingWarnings(client, (warning) => warnings.add(withoutCommands(warning)));
    const result = await runTool(reporting, caller, params, call);
    return { content: [{ type: "text", text: JSON.stringify({ ...result, warning: warningOf(...warnings) }) }] };
  } catch (error) {
    const { code, message } = error as RelayError;
    const next = message.startsWith("provider:") ? "find_providers looks them up." : NEXT_STEP[code];
    return { isError: true, content: [{ type: "text", text: withoutCommands(next ? `${message} ${next}` : message) }] };
  }
}

function prepareTools(extraInput: z.ZodRawShape): Map<string, PreparedTool> {
  const all = Object.entries({ ...WEBHOOK_TOOLS, ...EVENT_TOOLS, ...HISTORY_TOOLS });
  return new Map(
    all.map(([name, tool]) => {
      const input = z.strictObject({ ...extraInput, ...tool.input });
      // A schema compiles itself at its first use, which this keeps out of a request's CPU time.
      examine(input, {});
      const inputSchema = z.toJSONSchema(input, { io: "input" }) as ListedTool["inputSchema"];
      return [
        name,
        { tool, input, listed: { name, description: tool.description, annotations: tool.annotations, inputSchema } },
      ];
    }),
  );
}

function toolsOf({ agent }: Caller): ReadonlyMap<string, PreparedTool> {
  return agent ? TOOLS.agent : TOOLS.admin;
}

function runTool(client: Client, caller: Caller, params: CallToolRequestParams, call: CallOptions): Promise<object> {
  const { name, arguments: typed = {} } = params;
  const prepared = toolsOf(caller).get(name);
  if (!prepared) throw new Error(`There is no tool ${name}.`);
  const { tool, input } = prepared;
  if (!scopeAllows(caller.scope, tool.scope)) throw new Error(`${name} needs a token with the scope ${tool.scope}.`);
  // Some models send null for what they mean to leave out.
  const given = Object.fromEntries(Object.entries(typed).filter(([, value]) => value !== null));
  const checked = examine(input, given);
  if (checked.mistakes)
    throw new Error(checked.mistakes.map(({ path, problem }) => `${path.join(".")}: ${problem}`).join("\n"));
  return tool.run(client, { agent: caller.agent ?? undefined, ...checked.data }, call);
}
