import type { RelayError } from "../protocol/errors";

/** HTTP requires these of a 401 and a 426. */
const HEADERS_BY_CODE: Record<string, Record<string, string>> = {
  unauthorized: { "www-authenticate": 'Bearer realm="webhooks"' },
  upgrade_required: { upgrade: "websocket" },
};

export function errorResponse(
  error: Pick<RelayError, "status" | "code" | "message">,
  more: Record<string, string> = {},
): Response {
  const headers = { ...HEADERS_BY_CODE[error.code], ...more };
  if (error.status === 502) headers["retry-after"] = String(retryAfterSeconds(error.code));
  return Response.json({ error: { code: error.code, message: error.message } }, { status: error.status, headers });
}

function retryAfterSeconds(code: string): number {
  // A spent quota comes back at 00:00 UTC, or sooner if the owner changes plan.
  if (code === "quota_exceeded") return Math.min(3600, 86_400 - (Math.floor(Date.now() / 1000) % 86_400));
  return code === "mailbox_full" || code === "storage_full" ? 60 : 5;
}
