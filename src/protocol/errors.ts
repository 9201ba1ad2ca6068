export interface ErrorBody {
  error: { code: string; message: string };
}

/** An error that the relay answers with. The message says what is wrong and what to do. */
export class RelayError extends Error {
  override readonly name: string = "RelayError";

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/**
 * Cloudflare puts a page of its own in place of a 502. A request that accepts this type gets such an error with the
 * status 500 instead, which the relay gives for nothing else, and so learns the cause.
 */
export const WHOLE_ERRORS = "application/vnd.hookhold.error+json";
/** A browser sends this header to another origin without asking first. */
export const ASK_FOR_WHOLE_ERRORS: { accept: string } = { accept: `*/*, ${WHOLE_ERRORS}` };

export const HEADER_TWICE = "is given twice. Give it once, with commas between its values";

export function invalid(field: string, problem: string): RelayError {
  return new RelayError(400, "invalid_request", `${field}: ${problem}`);
}

export function notFound(kind: string, id: string): RelayError {
  return new RelayError(404, `${kind}_not_found`, `There is no ${kind} "${id}".`);
}

export function taken(kind: string, id: string): RelayError {
  return new RelayError(409, `${kind}_exists`, `id: the ${kind} "${id}" exists already. Choose another id.`);
}

export function tooMany(kind: string, limit: number): RelayError {
  return new RelayError(409, "limit_reached", `An agent can have at most ${limit} ${kind}s. Remove one first.`);
}
