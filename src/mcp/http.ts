import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { type Client, parseJson } from "../client/client";
import { requestBodies } from "../http/bodies";
import type { KeptOpen } from "../http/kept-open";
import { LIMITS } from "../protocol/limits";
import { answerPlainCall } from "./plain-call";
import { type Caller, createMcpServer } from "./server";

/**
 * Streamable HTTP with no session, so any isolate can answer any request.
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
  const message = await requestBodies.readRequest(request, LIMITS.callBytes, async (bytes) =>
    parseJson(new TextDecoder().decode(bytes)),
  );
  const waiting = new Promise<null>((resolve) => {
    waitingAnswer.onWait = () => resolve(null);
  });
  const answer = answerPlainCall(request.headers, message, client, me) ?? answerBySdk(request, message, client, me);
  return (await Promise.race([answer, waiting])) ?? waitingAnswer.respond(answer.then((response) => response.text()));
}

/** Each request gets a server of its own. It holds no timer or stream, so it needs no closing. */
export async function answerBySdk(request: Request, message: unknown, client: Client, me: Caller): Promise<Response> {
  const transport = new WebStandardStreamableHTTPServerTransport({ enableJsonResponse: true });
  await createMcpServer(client, me).connect(transport);
  return transport.handleRequest(request, { parsedBody: message });
}
