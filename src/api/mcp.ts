// The MCP tools call the API as any client does, with the caller's own token, but without leaving the isolate.
import { createClient } from "../client/client";
import { KeptOpen, outerAnswers } from "../http/kept-open";
import { handleMcp } from "../mcp/http";
import { type Caller, knownCallers, tokenOf } from "./auth";

export function serveMcp(
  request: Request,
  caller: Caller,
  answer: (call: Request) => Promise<Response>,
): Promise<Response> {
  const waitingAnswer = new KeptOpen();
  const client = createClient({
    url: new URL(request.url).origin,
    token: tokenOf(request) as string,
    fetch(url, init) {
      const call = new Request(url, { ...init, signal: request.signal });
      knownCallers.set(call, caller);
      outerAnswers.set(call, waitingAnswer);
      return answer(call);
    },
  });
  return handleMcp(request, client, caller, waitingAnswer);
}
