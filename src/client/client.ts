import { ASK_FOR_WHOLE_ERRORS, type ErrorBody, invalid, RelayError } from "../protocol/errors";
import type { Input, Output } from "../protocol/operations";
import { ROUTES, type Route, type RouteName } from "../protocol/routes";
import { address, type Credentials, cleanToken } from "./address";
import { unexpectedResponse } from "./unexpected-response";

export interface ClientOptions extends Credentials {
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface CallOptions {
  signal?: AbortSignal;
  /** For `publish` and `publishEvents`: a second call with this key makes no event twice. */
  idempotencyKey?: string;
}

const RETRY_DELAYS_MS: number[] = [250, 1000, 3000];

/** The two socket routes are `listen()` and `watch()`. */
export type CallName = Exclude<RouteName, "connect" | "watch">;

export type CallInput<N extends CallName> = "agent" extends keyof Input<N>
  ? Omit<Input<N>, "agent"> & { agent?: string }
  : Input<N>;

export type Client = {
  [N in CallName]: Record<never, never> extends CallInput<N>
    ? (input?: CallInput<N>, options?: CallOptions) => Promise<Output<N>>
    : (input: CallInput<N>, options?: CallOptions) => Promise<Output<N>>;
};

/** One method for each route of the API. Each throws a `RelayError`. */
export function createClient(options: ClientOptions): Client {
  const methods = Object.entries(ROUTES)
    .filter(([, route]) => route.answer !== "socket")
    .map(([name, route]) => [
      name,
      (input = {}, how: CallOptions = {}) =>
        (name === "publishEvents" ? callWithRetries : call)(options, route, input, how),
    ]);
  return Object.fromEntries(methods) as Client;
}

/** All tries have one key, so a call that was stored and lost its answer is not stored again. */
async function callWithRetries(
  options: ClientOptions,
  route: Route,
  input: object,
  how: CallOptions,
): Promise<unknown> {
  // Not `randomUUID`, which a page on plain HTTP does not have.
  const idempotencyKey = how.idempotencyKey ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  for (let tries = 0; ; tries++) {
    try {
      return await call(options, route, input, { ...how, idempotencyKey });
    } catch (error) {
      const mayPass = error instanceof RelayError && (error.status === 0 || error.status >= 500);
      if (!mayPass || tries === RETRY_DELAYS_MS.length) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_DELAYS_MS[tries]));
    }
  }
}

async function call(
  options: ClientOptions,
  route: Route,
  input: object,
  { signal, idempotencyKey }: CallOptions,
): Promise<unknown> {
  const { url, body } = address(options, route, input);
  const { origin } = new URL(url);
  const headers: Record<string, string> = { ...ASK_FOR_WHOLE_ERRORS };
  if (route.access !== "public") headers.authorization = `Bearer ${cleanToken(options.token)}`;
  if (body) headers["content-type"] = "application/json";
  if (idempotencyKey !== undefined) {
    if (!/^[!-~]([ -~]*[!-~])?$/.test(idempotencyKey)) throw invalid("idempotencyKey", "use printable ASCII");
    headers["idempotency-key"] = idempotencyKey;
  }

  let response: Response;
  let text: string;
  try {
    // Following a redirect would turn a POST into a GET, or lose the token.
    response = await (options.fetch ?? fetch)(url, { method: route.method, headers, body, signal, redirect: "manual" });
    if (response.ok && route.answer === "bytes") return new Uint8Array(await response.arrayBuffer());
    text = await response.text();
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new RelayError(0, "unreachable", `Cannot reach ${origin}: ${rootCause(error)}.`);
  }

  if (response.ok && route.answer === "text") return text;
  const answer = response.ok ? parseJson(text) : null;
  if (answer) return answer;
  throw errorOf(origin, response, text);
}

/** The error that a failed response stands for: the relay's own, or an explanation of who else answered. */
export function errorOf(origin: string, response: Response, text: string): RelayError {
  const { error } = (parseJson(text) ?? {}) as Partial<ErrorBody>;
  // Some gateways answer JSON of the same shape, but with a number as the code.
  return typeof error?.code === "string"
    ? new RelayError(response.status === 500 ? 502 : response.status, error.code, error.message)
    : unexpectedResponse(origin, response, text);
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/** The innermost cause of an error. Node's fetch itself says only "fetch failed". */
export function rootCause(error: unknown): string {
  const { cause, errors, message } = Object(error) as Partial<AggregateError>;
  const inner: unknown = cause ?? errors?.[0];
  return inner ? rootCause(inner) : message || String(error);
}
