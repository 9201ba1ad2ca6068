// The MCP tools call the API as any client does, with the caller's own token, but without leaving the isolate.
import { createClient } from "../client/client";
import { errorResponse } from "../contract/result";
import { handleMcp } from "../mcp/http";
import { RelayError } from "../protocol/errors";
import { type Caller, tokenOf } from "./auth";

export function serveMcp(
  request: Request,
  caller: Caller,
  answer: (call: Request) => Promise<Response>,
): Promise<Response> {
  const client = createClient({
    url: new URL(request.url).origin,
    token: tokenOf(request) as string,
    fetch: (url, init) =>
      answer(new Request(url, { ...init, signal: request.signal })).catch((fault: unknown) => {
        if (fault instanceof RelayError) return errorResponse(fault);
        throw fault;
      }),
  });
  return handleMcp(request, client, caller);
}
