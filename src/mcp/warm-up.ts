// The MCP part of the Worker's warm-up. src/warm-up.ts says why there is one.
import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import * as schemas from "@modelcontextprotocol/sdk/types.js";
import { createClient } from "../client/client";
import { type Caller, callTool, createMcpServer } from "./server";

export function warmUpMcp(origin: string): void {
  // The tool runs as far as its call to the API, which never answers.
  const client = createClient({ url: origin, token: "warm-up", fetch: () => new Promise(() => {}) });
  const me: Caller = { agent: "a", scope: "manage" };
  void callTool(client, me, "wait_for_events", {}, {});

  // The transport gets a notification, since answering a request would take a random id and a body.
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  void createMcpServer(client, me).connect(transport);
  const headers = { accept: "application/json, text/event-stream", "content-type": "application/json" };
  const parsedBody = { jsonrpc: "2.0", method: "notifications/initialized" };
  void transport.handleRequest(new Request(origin, { method: "POST", headers }), { parsedBody });

  compileSchemas();
}

/** A schema compiles each of its parts when a value first reaches that part, so the samples have several shapes. */
function compileSchemas(): void {
  const samples = [
    { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "a", arguments: { a: 1 } } },
    { jsonrpc: "2.0", id: 1, method: "tools/list" },
    { jsonrpc: "2.0", id: 1, result: { content: [{ type: "text", text: "" }] } },
    { content: [{ type: "text", text: "" }] },
  ];
  const used = [
    schemas.JSONRPCMessageSchema,
    schemas.JSONRPCErrorResponseSchema,
    schemas.InitializeRequestSchema,
    schemas.CallToolRequestSchema,
    schemas.CallToolResultSchema,
    schemas.ListToolsRequestSchema,
    schemas.TaskAugmentedRequestParamsSchema,
  ];
  for (const schema of used) for (const sample of samples) schema.safeParse(sample);
}
