// The SDK's server and transport cost a new isolate about 3 ms of CPU, and start-up cannot warm them. That would take a
// waiting tool over the free plan's 10 ms. So a plain call of a tool is answered here, and all else is left to the SDK.
import {
  CallToolRequestSchema,
  JSONRPCRequestSchema,
  SUPPORTED_PROTOCOL_VERSIONS,
} from "@modelcontextprotocol/sdk/types.js";
import type { Client } from "../client/client";
import { type Caller, callTool } from "./server";

/** Returns null unless the message is one call of a tool, with nothing wrong or unusual about it. */
export function answerPlainCall(
  headers: Headers,
  message: unknown,
  client: Client,
  me: Caller,
): Promise<Response> | null {
  if (Object(message).method !== "tools/call" || !hasUsualHeaders(headers)) return null;
  const id = JSONRPCRequestSchema.safeParse(message).data?.id;
  const params = CallToolRequestSchema.safeParse(message).data?.params;
  if (id === undefined || !params || params.task) return null;
  return callTool(client, me, params).then((result) => Response.json({ result, jsonrpc: "2.0", id }));
}

function hasUsualHeaders(headers: Headers): boolean {
  const accepted = headers.get("accept") ?? "";
  const version = headers.get("mcp-protocol-version");
  return (
    accepted.includes("application/json") &&
    accepted.includes("text/event-stream") &&
    /^application\/json\s*(;|$)/i.test(headers.get("content-type") ?? "") &&
    (version === null || SUPPORTED_PROTOCOL_VERSIONS.includes(version))
  );
}
