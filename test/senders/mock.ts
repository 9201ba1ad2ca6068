// What the mocks of senders' APIs share.
import { recordingServer } from "../support/index.mjs";

export interface Answer {
  status: number;
  headers?: Record<string, string>;
  body?: unknown;
}

export interface Call {
  method: string;
  path: string;
  query: URLSearchParams;
  token: string | undefined;
  headers: any;
  text: string;
}

/** A test may set `before` to answer in the API's place, and `after` to replace an answer whose work has been done. */
export async function mockApi(answer: (call: Call) => Answer | Promise<Answer>) {
  const mock = {
    calls: [] as (Call & { status: number })[],
    before: undefined as undefined | ((call: Call) => Answer | undefined | Promise<Answer | undefined>),
    after: undefined as undefined | ((call: Call) => Answer | undefined | Promise<Answer | undefined>),
    url: "",
    writes: () => mock.calls.filter(({ method }) => method !== "GET").map(({ method, path }) => `${method} ${path}`),
  };
  const server = await recordingServer(async ({ method, url, headers, body }, response) => {
    const { pathname: path, searchParams: query } = new URL(url, mock.url);
    const call = { method, path, query, headers, token: headers.authorization?.split(" ")[1], text: String(body) };
    const own = (await mock.before?.(call)) ?? (await answer(call));
    const given = (await mock.after?.(call)) ?? own;
    mock.calls.push({ ...call, status: given.status });
    // A BigInt is written as a bare number, as GitHub writes its ids.
    const json = JSON.stringify(given.body, (_, value) => (typeof value === "bigint" ? `#${value}#` : value));
    response.writeHead(given.status, { "content-type": "application/json", ...given.headers });
    response.end(json?.replace(/"#(\d+)#"/g, "$1"));
  });
  mock.url = server.url;
  return mock;
}

/** Sends an event, and gives the status of the answer, or 0 for none. */
export async function post(url: string, headers: Record<string, string>, body: string): Promise<number> {
  const init = {
    method: "POST",
    body,
    headers: { "content-type": "application/json", connection: "close", ...headers },
  };
  const response = await fetch(url, { ...init, signal: AbortSignal.timeout(10_000) }).catch(() => null);
  await response?.arrayBuffer().catch(() => null);
  return response?.status ?? 0;
}

/** Allows `most` uses in each window. Gives the seconds to wait, or 0. */
export function limiter(limit: { most: number; windowMs: number }): (uses?: number) => number {
  let [endsAt, used] = [0, 0];
  return (uses = 1) => {
    if (Date.now() >= endsAt) [endsAt, used] = [Date.now() + limit.windowMs, 0];
    used += uses;
    return used > limit.most ? Math.ceil((endsAt - Date.now()) / 1000) : 0;
  };
}
