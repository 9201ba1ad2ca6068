import type { RelayError } from "../protocol/errors";

export function errorResponse(error: Pick<RelayError, "status" | "code" | "message">): Response {
  const headers: Record<string, string> = {};
  if (error.status === 502) headers["retry-after"] = error.code === "mailbox_full" ? "60" : "5";
  if (error.status === 405) headers.allow = "POST, PUT, PATCH";
  return Response.json({ error: { code: error.code, message: error.message } }, { status: error.status, headers });
}
