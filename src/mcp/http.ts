import {
  createMcpHandler,
  isLegacyRequest,
  WebStandardStreamableHTTPServerTransport,
} from "@modelcontextprotocol/server";
import { parseJson } from "../client/client";
import { requestBodies } from "../http/bodies";
import type { KeptOpen } from "../http/kept-open";
import { LIMITS } from "../protocol/limits";
import { answerPlainCall } from "./plain-call";
import { createMcpServer } from "./server";
import type { Session } from "./session";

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
  const answer = answerPlainCall(request.headers, message, session) ?? answerBySdk(request, message, session);
  return (await Promise.race([answer, waiting])) ?? waitingAnswer.respond(answer.then((response) => response.text()));
}

/** Each request gets a server of its own. */
export async function answerBySdk(request: Request, parsedBody: unknown, session: Session): Promise<Response> {
  // A body that is not JSON is null here, and the earlier versions' transport has the right error for it.
  if (parsedBody !== null && !(await isLegacyRequest(request, parsedBody))) {
    return createMcpHandler(() => createMcpServer(session), { legacy: "reject" }).fetch(request, { parsedBody });
  }
  // The handler would answer the versions before 2026-07-28 with an event stream, which `KeptOpen` cannot carry.
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await createMcpServer(session).connect(transport);
  return transport.handleRequest(request, { parsedBody });
}
