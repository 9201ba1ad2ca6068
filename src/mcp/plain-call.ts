// The SDK's server and transport cost a new isolate about 3 ms of CPU, and start-up cannot warm them. That would take a
// waiting tool over the free plan's 10 ms. So a plain call of a tool is answered here, and all else is left to the SDK.
import {
  type CallToolRequest,
  classifyInboundRequest,
  isJsonContentType,
  isSpecType,
  type RequestId,
  SERVER_INFO_META_KEY,
  SUPPORTED_PROTOCOL_VERSIONS,
} from "@modelcontextprotocol/server";
import { SERVER_INFO } from "./server";
import type { Session } from "./session";
import { callTool } from "./toolbox";

export const MODERN_VERSION: string = "2026-07-28";
const MODERN_RESULT: object = { resultType: "complete", _meta: { [SERVER_INFO_META_KEY]: SERVER_INFO } };
const PLAIN_PARAMS: readonly string[] = ["name", "arguments", "_meta"];

type PlainCall = CallToolRequest & { id: RequestId };

/** Returns null unless the message is one call of a tool, with nothing wrong or unusual about it. */
export function answerPlainCall(headers: Headers, message: unknown, session: Session): Promise<Response> | null {
  if (!isPlainCall(message) || !hasUsualMediaTypes(headers)) return null;
  const era = eraOf(headers, message);
  if (!era) return null;
  return callTool(session, message.params).then((result) =>
    Response.json({
      result: era === "modern" ? { ...result, ...MODERN_RESULT } : result,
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

function hasUsualMediaTypes(headers: Headers): boolean {
  const accepted = headers.get("accept") ?? "";
  return (
    accepted.includes("application/json") &&
    accepted.includes("text/event-stream") &&
    isJsonContentType(headers.get("content-type"))
  );
}

/** Which generation of the protocol the call is in. Null if its version is unknown, or its headers and body disagree. */
function eraOf(headers: Headers, body: PlainCall): "legacy" | "modern" | null {
  const version = headers.get("mcp-protocol-version") ?? undefined;
  const { kind } = classifyInboundRequest({ httpMethod: "POST", protocolVersionHeader: version, body });
  if (kind === "legacy") return version === undefined || SUPPORTED_PROTOCOL_VERSIONS.includes(version) ? kind : null;
  const isMirrored = headers.get("mcp-method") === body.method && headers.get("mcp-name") === body.params.name;
  return kind === "modern" && version === MODERN_VERSION && isMirrored ? kind : null;
}
