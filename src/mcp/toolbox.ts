// Lists the tools that a token may use, and runs them.

import type { CallToolRequestParams, CallToolResult, Tool as ListedTool, Server } from "@modelcontextprotocol/server";
import * as z from "zod";
import type { CallOptions } from "../client/client";
import { reportingWarnings } from "../client/warnings";
import { mayCall } from "../protocol/access";
import { warningOf } from "../protocol/advice";
import { examine } from "../protocol/check";
import type { RelayError } from "../protocol/errors";
import { inTools, stepAfter } from "./advice";
import { CONSUMER_TOOLS } from "./consumer-tools";
import { EVENT_TOOLS } from "./event-tools";
import { HISTORY_TOOLS } from "./history-tools";
import type { Caller, Session } from "./session";
import type { Tool } from "./tool";
import { WAIT_TOOLS } from "./wait-tools";
import { WEBHOOK_TOOLS } from "./webhook-tools";

interface PreparedTool {
  tool: Tool;
  input: z.ZodObject;
  listed: ListedTool;
}

/** The admin token names no agent, so each of its tools takes one. Preparing a set is slow, so it is done once. */
const TOOLS: Record<"agent" | "admin", ReadonlyMap<string, PreparedTool>> = {
  agent: prepareTools({}),
  admin: prepareTools({ agent: z.string() }),
};

export function offerTools(server: Server, session: Session): void {
  server.registerCapabilities({ tools: {} });
  server.setRequestHandler("tools/list", () => ({
    tools: [...toolsOf(session.caller).values()]
      .filter(({ tool }) => mayUse(session.caller, tool))
      .map(({ listed }) => listed),
  }));
  server.setRequestHandler("tools/call", ({ params }, { mcpReq }) =>
    callTool(session, params, { signal: mcpReq.signal }),
  );
}

/** An error is returned as a tool's result, not a protocol error, so that the model can read it and correct its call. */
export async function callTool(
  session: Session,
  params: CallToolRequestParams,
  call: CallOptions,
): Promise<CallToolResult> {
  const offers = (name: string): boolean => {
    const prepared = toolsOf(session.caller).get(name);
    return prepared !== undefined && mayUse(session.caller, prepared.tool);
  };
  try {
    const warnings = new Set<string>();
    const client = reportingWarnings(session.client, (warning) => warnings.add(inTools(warning, offers)));
    const result = await runTool({ ...session, client }, params, call);
    return { content: [{ type: "text", text: JSON.stringify({ ...result, warning: warningOf(...warnings) }) }] };
  } catch (error) {
    const { code, message } = error as RelayError;
    const text = [inTools(message, offers), stepAfter(code, offers)].filter(Boolean).join(" ");
    return { isError: true, content: [{ type: "text", text }] };
  }
}

function prepareTools(extraInput: z.ZodRawShape): Map<string, PreparedTool> {
  const all = Object.entries({ ...WEBHOOK_TOOLS, ...EVENT_TOOLS, ...WAIT_TOOLS, ...CONSUMER_TOOLS, ...HISTORY_TOOLS });
  return new Map(
    all.map(([name, tool]) => {
      const input = z.strictObject({ ...extraInput, ...tool.input });
      // A schema compiles itself at its first use, which this keeps out of a request's CPU time.
      examine(input, {});
      const { description, annotations } = tool;
      return [name, { tool, input, listed: { name, description, annotations, inputSchema: listedSchema(input) } }];
    }),
  );
}

/** A model reads the list in every conversation, so it leaves out what tells the model nothing. */
function listedSchema(input: z.ZodObject): ListedTool["inputSchema"] {
  const { $schema: _, ...schema } = z.toJSONSchema(input, {
    io: "input",
    override({ jsonSchema }) {
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      delete jsonSchema.propertyNames;
      if (!jsonSchema.additionalProperties) delete jsonSchema.additionalProperties;
    },
  });
  return schema as ListedTool["inputSchema"];
}

function toolsOf({ agent }: Caller): ReadonlyMap<string, PreparedTool> {
  return agent ? TOOLS.agent : TOOLS.admin;
}

function mayUse(caller: Caller, { routes }: Tool): boolean {
  return routes.every((route) => mayCall(caller, route));
}

function runTool(session: Session, params: CallToolRequestParams, call: CallOptions): Promise<object> {
  const { caller } = session;
  const { name, arguments: typed = {} } = params;
  const prepared = toolsOf(caller).get(name);
  if (!prepared) throw new Error(`There is no tool ${name}.`);
  const { tool, input } = prepared;
  if (!mayUse(caller, tool))
    throw new Error(`${name} is closed to this ${caller.scope} token. A token with the scope manage opens it.`);
  // Some models send null for what they mean to leave out.
  const given = Object.fromEntries(Object.entries(typed).filter(([, value]) => value !== null));
  const checked = examine(input, given);
  if (checked.mistakes)
    throw new Error(checked.mistakes.map(({ path, problem }) => `${path.join(".")}: ${problem}`).join("\n"));
  return tool.run(session, { agent: caller.agent ?? undefined, ...checked.data }, call);
}
