import { RelayError } from "../protocol/errors";

/** An error with one of OAuth's own codes, such as `invalid_grant`. */
export function oauthError(code: string, message: string): RelayError {
  return new RelayError(code === "invalid_client" ? 401 : 400, code, message);
}

/** The value of a parameter. OAuth reads an empty one as left out, and allows none twice. */
export function optional(parameters: URLSearchParams, name: string): string | undefined {
  const [value, again] = parameters.getAll(name).filter(Boolean);
  if (again !== undefined) throw oauthError("invalid_request", `${name} is given twice.`);
  return value;
}

export function required(parameters: URLSearchParams, name: string): string {
  const value = optional(parameters, name);
  if (value === undefined) throw oauthError("invalid_request", `${name} is missing.`);
  return value;
}
