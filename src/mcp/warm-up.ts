// The MCP part of the Worker's warm-up. src/warm-up.ts says why there is one.
import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  isSpecType,
  PROTOCOL_VERSION_META_KEY,
  preloadSchemas,
} from "@modelcontextprotocol/server";
import { digest } from "./digest";
import { answerMessage } from "./http";
import { SERVER_INFO } from "./server";
import type { Session } from "./session";
import { callTool } from "./toolbox";
import { MODERN_VERSION } from "./versions";

const HEADERS: Record<string, string> = {
  accept: "application/json, text/event-stream",
  "content-type": "application/json",
};

/** A tool runs as far as its call to the API, which never answers. */
const SESSION = {
  client: { pull: () => new Promise(() => {}) },
  caller: { agent: "a", scope: "manage" },
} as unknown as Session;

export function warmUpMcp(origin: string): void {
  preloadSchemas();
  warmUpVersion(origin, {}, {});
  warmUpVersion(
    origin,
    { "mcp-protocol-version": MODERN_VERSION },
    {
      [PROTOCOL_VERSION_META_KEY]: MODERN_VERSION,
      [CLIENT_INFO_META_KEY]: SERVER_INFO,
      [CLIENT_CAPABILITIES_META_KEY]: {},
    },
  );
  compileSchemas();
  void callTool(SESSION, { name: "wait_for_events" }, {});
  digest({ bytes: new TextEncoder().encode('{"action":"opened","list":[{"url":"a"}]}'), provider: "github" }, 30);
}

function warmUpVersion(origin: string, versionHeader: Record<string, string>, _meta: object): void {
  const headers = { ...HEADERS, ...versionHeader };
  // The SDK gets a notification, since answering a request would take a random id and a body.
  const notification = { jsonrpc: "2.0", method: "notifications/initialized", params: { _meta } };
  void answerMessage(new Request(origin, { method: "POST", headers }), notification, SESSION);
}

/** A schema compiles each of its parts when a value first reaches that part, so the samples have several shapes. */
function compileSchemas(): void {
  const samples = [
    { jsonrpc: "2.0", id: 1, method: "tools/list" },
    { jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "a", arguments: {}, _meta: {} } },
    { jsonrpc: "2.0", id: 1, result: { tools: [] } },
  ];
  const used = [
    isSpecType.CallToolRequest,
    isSpecType.JSONRPCMessage,
    isSpecType.JSONRPCErrorResponse,
    isSpecType.InitializeRequest,
  ];
  for (const isValid of used) for (const sample of samples) isValid(sample);
}
