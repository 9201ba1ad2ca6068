import { PerRequestHTTPServerTransport, WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/server";
import { parseJson } from "../client/client";
import { requestBodies } from "../http/bodies";
import type { KeptOpen } from "../http/kept-open";
import { LIMITS } from "../protocol/limits";
import { createMcpServer } from "./server";
import type { Session } from "./session";
import { classify, MODERN_VERSION } from "./versions";

/**
 * Streamable HTTP that keeps nothing between requests, so any isolate can answer any of them.
 * A request that waits for events is answered through `waitingAnswer`.
 */
export async function handleMcp(request: Request, session: Session, waitingAnswer: KeptOpen): Promise<Response> {
  if (request.method !== "POST") {
    const error = { code: "method_not_allowed", message: "This MCP server has no event stream. Send a POST." };
    return Response.json({ error }, { status: 405, headers: { allow: "POST" } });
  }
  const message = await requestBodies.readRequest(request, LIMITS.callBytes, async (bytes) =>
    parseJson(new TextDecoder().decode(bytes)),
  );
  const waiting = new Promise<null>((resolve) => {
    waitingAnswer.onWait = () => resolve(null);
  });
  const answer = answerMessage(request, message, session);
  return (await Promise.race([answer, waiting])) ?? waitingAnswer.respond(answer.then((response) => response.text()));
}

/**
 * Each request gets a server of its own. It answers with JSON and holds no timer or stream, so it needs no closing.
 * Exported for the warm-up, which cannot read a request's body.
 */
export async function answerMessage(request: Request, parsedBody: unknown, session: Session): Promise<Response> {
  const accepted = classify(request.headers, parsedBody);
  if (accepted instanceof Response) return accepted;
  if (accepted.kind === "legacy") {
    const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
    await createMcpServer(session).connect(transport);
    return transport.handleRequest(request, { parsedBody });
  }
  const transport = new PerRequestHTTPServerTransport({
    classification: accepted.classification,
    responseMode: "json",
  });
  await createMcpServer(session, { supportedProtocolVersions: [MODERN_VERSION] }).connect(transport);
  return transport.handleMessage(accepted.message);
}
