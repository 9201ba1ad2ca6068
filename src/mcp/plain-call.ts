// The SDK's server and transport cost a new isolate about 3 ms of CPU, and start-up cannot warm them. That would take a
// waiting tool over the free plan's 10 ms. So a plain call of a tool is answered here, and all else is left to the SDK.
import {
  type CallToolRequest,
  isJsonContentType,
  isSpecType,
  type RequestId,
  SERVER_INFO_META_KEY,
  SUPPORTED_PROTOCOL_VERSIONS,
} from "@modelcontextprotocol/server";
import { SERVER_INFO } from "./server";
import type { Session } from "./session";
import { callTool } from "./toolbox";
import type { Accepted } from "./versions";

const MODERN_RESULT: object = { resultType: "complete", _meta: { [SERVER_INFO_META_KEY]: SERVER_INFO } };
const PLAIN_PARAMS: readonly string[] = ["name", "arguments", "_meta"];

type PlainCall = CallToolRequest & { id: RequestId };

/** Returns null unless the message is one call of a tool, with nothing wrong or unusual about it. */
export function answerPlainCall(
  headers: Headers,
  message: unknown,
  { kind }: Accepted,
  session: Session,
): Promise<Response> | null {
  if (!isPlainCall(message) || (kind === "legacy" && !hasUsualHeaders(headers))) return null;
  return callTool(session, message.params).then((result) =>
    Response.json({
      result: kind === "modern" ? { ...result, ...MODERN_RESULT } : result,
      jsonrpc: "2.0",
      id: message.id,
    }),
  );
}

function isPlainCall(message: unknown): message is PlainCall {
  const { method, id, params } = Object(message);
  if (method !== "tools/call" || id === undefined || !isSpecType.CallToolRequest(message)) return false;
  return Object.keys(params).every((name) => PLAIN_PARAMS.includes(name));
}

function hasUsualHeaders(headers: Headers): boolean {
  const accepted = headers.get("accept") ?? "";
  const version = headers.get("mcp-protocol-version");
  return (
    accepted.includes("application/json") &&
    accepted.includes("text/event-stream") &&
    isJsonContentType(headers.get("content-type")) &&
    (version === null || SUPPORTED_PROTOCOL_VERSIONS.includes(version))
  );
}
