// A thrown error loses its fields on the way out of a Durable Object, so a RelayError travels as a value.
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
