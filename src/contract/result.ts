// A thrown error loses its fields on the way out of a Durable Object, so refusals travel as values.
import { invalid, RelayError } from "../protocol/errors";
import { SettingError } from "../providers/types";

export type Result<T> = { value: T } | { refusal: { status: number; code: string; message: string } };

export async function toResult<T>(work: () => T | Promise<T>): Promise<Result<T>> {
  try {
    return { value: await work() };
  } catch (thrown) {
    const error = thrown instanceof SettingError ? invalid(thrown.field, thrown.message) : thrown;
    if (!(error instanceof RelayError)) throw error;
    return { refusal: { status: error.status, code: error.code, message: error.message } };
  }
}

export function unwrap<T>(result: Result<T>): T {
  if ("value" in result) return result.value;
  throw new RelayError(result.refusal.status, result.refusal.code, result.refusal.message);
}

export function errorResponse(error: Pick<RelayError, "status" | "code" | "message">): Response {
  const headers: Record<string, string> = {};
  if (error.status === 502) headers["retry-after"] = error.code === "mailbox_full" ? "60" : "5";
  if (error.status === 405) headers.allow = "POST, PUT, PATCH";
  return Response.json({ error: { code: error.code, message: error.message } }, { status: error.status, headers });
}
