import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import * as schemas from "@modelcontextprotocol/sdk/types.js";
import { type Client, createClient } from "../client/client";
import type { KeptOpen } from "../http/kept-open";
import { LIMITS } from "../protocol/limits";
import { type Caller, callTool, createMcpServer } from "./server";

/**
 * Streamable HTTP with no session: each request gets a server of its own, so any isolate can answer it.
 * A tool that waits for events is answered through `waitingAnswer`.
 */
export async function handleMcp(
  request: Request,
  client: Client,
  me: Caller,
  waitingAnswer: KeptOpen,
): Promise<Response> {
  if (request.method !== "POST") {
    const error = { code: "method_not_allowed", message: "This MCP server has no event stream. Send a POST." };
    return Response.json({ error }, { status: 405, headers: { allow: "POST" } });
  }
  let onWait = (): void => {};
  const waiting = new Promise<null>((resolve) => {
    onWait = () => resolve(null);
  });
  const pull: Client["pull"] = (...call) => {
    onWait();
    return client.pull(...call);
  };
  const server = createMcpServer({ ...client, pull }, me);
  const transport = new WebStandardStreamableHTTPServerTransport({
    enableJsonResponse: true,
    maxRequestBodySize: LIMITS.callBytes,
  });
  await server.connect(transport);
  const answer = transport.handleRequest(request).finally(() => server.close());
  return (await Promise.race([answer, waiting])) ?? waitingAnswer.respond(answer.then((response) => response.text()));
}

/** Gives the SDK's classes and schemas their slow first use. See warm-up.ts. */
export function warmUpMcp(): void {
  const url = "https://warm-up.invalid";
  const client = createClient({ url, token: "warm-up", fetch: () => new Promise(() => {}) });
  const me: Caller = { agent: "a", scope: "manage" };
  void callTool(client, me, "wait_for_events", {}, {});
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  void createMcpServer(client, me).connect(transport);
  const headers = { accept: "application/json, text/event-stream", "content-type": "application/json" };
  const parsedBody = { jsonrpc: "2.0", method: "notifications/initialized" };
  void transport.handleRequest(new Request(url, { method: "POST", headers }), { parsedBody });
  const messages = [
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
  for (const schema of used) for (const message of messages) schema.safeParse(message);
}
