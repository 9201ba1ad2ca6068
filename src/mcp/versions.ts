// Finds which generation of the protocol a request is in, and refuses one whose headers do not mirror its body.
// The SDK's `createMcpHandler` does this too, but it brings the high-level server, which adds 12 KB to the gzipped Worker.
import {
  classifyInboundRequest,
  type InboundClassificationOutcome,
  isJsonContentType,
  type JSONRPCRequest,
  UnsupportedProtocolVersionError,
} from "@modelcontextprotocol/server";

export const MODERN_VERSION = "2026-07-28";
const HEADER_MISMATCH = -32020;
/** The methods of this server whose `params.name` is also in `Mcp-Name`. Some clients of Events leave that header out. */
const NAMING_METHOD = /^(tools\/call|events\/(poll|subscribe|unsubscribe))$/;

/** `modern` is 2026-07-28, and `legacy` is any version that starts with `initialize`. */
type Accepted = Exclude<InboundClassificationOutcome, { kind: "reject" }>;

/** `body` is null if it was not JSON. A `Response` is the refusal. */
export function classify(headers: Headers, body: unknown): Accepted | Response {
  // The earlier versions' transport has the right errors for these two.
  if (body === null || !isJsonContentType(headers.get("content-type"))) return { kind: "legacy", reason: "no-claim" };
  const outcome = classifyInboundRequest({
    httpMethod: "POST",
    protocolVersionHeader: headers.get("mcp-protocol-version") ?? undefined,
    mcpMethodHeader: headers.get("mcp-method") ?? undefined,
    body,
  });
  if (outcome.kind === "reject") return refusal(body, outcome, outcome.httpStatus);
  if (outcome.kind === "legacy") return outcome;

  const { revision: requested = "unknown" } = outcome.classification;
  if (requested !== MODERN_VERSION)
    return refusal(body, new UnsupportedProtocolVersionError({ supported: [MODERN_VERSION], requested }));
  const header = outcome.messageKind === "request" && unmirroredHeader(headers, outcome.message);
  if (!header) return outcome;
  return refusal(body, {
    code: HEADER_MISMATCH,
    message: `The ${header} header is missing, or differs from the body.`,
  });
}

/** The SDK has compared the version and the method, but only if they are there. */
function unmirroredHeader(headers: Headers, { method, params }: JSONRPCRequest): string | undefined {
  const missing = ["MCP-Protocol-Version", "Mcp-Method"].find((name) => !headers.has(name));
  if (missing || !NAMING_METHOD.test(method) || typeof params?.name !== "string") return missing;
  const given = headers.get("mcp-name");
  if (given === null && method !== "tools/call") return undefined;
  const encoded = `=?base64?${Buffer.from(params.name).toString("base64")}?=`;
  const isEncoded = given?.startsWith("=?base64?") && given.endsWith("?=");
  return given === (isEncoded ? encoded : params.name) ? undefined : "Mcp-Name";
}

function refusal(
  body: unknown,
  error: { code: number; message: string; data?: unknown },
  status: number = 400,
): Response {
  const { code, message, data } = error;
  const { id } = Object(body);
  const echoed = typeof id === "string" || typeof id === "number" ? id : null;
  return Response.json({ jsonrpc: "2.0", error: { code, message, data }, id: echoed }, { status });
}
