import { WebStandardStreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import type { Client } from "../client/client";
import type { KeptOpen } from "../http/kept-open";
import { LIMITS } from "../protocol/limits";
import { type Caller, createMcpServer } from "./server";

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
