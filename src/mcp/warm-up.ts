// The MCP part of the Worker's warm-up. src/warm-up.ts says why there is one.
import * as schemas from "@modelcontextprotocol/sdk/types.js";
import type { Client } from "../client/client";
import { answerBySdk } from "./http";
import { answerPlainCall } from "./plain-call";
import type { Caller } from "./server";

export function warmUpMcp(origin: string): void {
  const headers = { accept: "application/json, text/event-stream", "content-type": "application/json" };
  const request = new Request(origin, { method: "POST", headers });
  const me: Caller = { agent: "a", scope: "manage" };
  // The tool runs as far as its call to the API, which never answers.
  const client = { pull: () => new Promise(() => {}) } as unknown as Client;
  const wait = { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "wait_for_events", arguments: {} } };
  void answerPlainCall(request.headers, wait, client, me);
  // The SDK gets a notification, since answering a request would take a random id and a body.
  void answerBySdk(request, { jsonrpc: "2.0", method: "notifications/initialized" }, client, me);
  compileSchemas();
}

/** A schema compiles each of its parts when a value first reaches that part, so the samples have several shapes. */
function compileSchemas(): void {
  const samples = [
    { jsonrpc: "2.0", id: 1, method: "tools/list" },
    { jsonrpc: "2.0", id: 1, result: { tools: [] } },
  ];
  const used = [
    schemas.JSONRPCMessageSchema,
    schemas.JSONRPCErrorResponseSchema,
    schemas.InitializeRequestSchema,
    schemas.ListToolsRequestSchema,
    schemas.TaskAugmentedRequestParamsSchema,
  ];
  for (const schema of used) for (const sample of samples) schema.safeParse(sample);
}
