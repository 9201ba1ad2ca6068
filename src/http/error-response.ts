import type { RelayError } from "../protocol/errors";

export function errorResponse(error: Pick<RelayError, "status" | "code" | "message">): Response {
  const headers: Record<string, string> = {};
  if (error.status === 502) headers["retry-after"] = String(retryAfterSeconds(error.code));
  if (error.status === 405) headers.allow = "POST, PUT, PATCH";
  return Response.json({ error: { code: error.code, message: error.message } }, { status: error.status, headers });
}

function retryAfterSeconds(code: string): number {
  // A spent quota comes back at 00:00 UTC, or sooner if the owner changes plan.
  if (code === "quota_exceeded") return Math.min(3600, 86_400 - (Math.floor(Date.now() / 1000) % 86_400));
  return code === "mailbox_full" || code === "storage_full" ? 60 : 5;
}
