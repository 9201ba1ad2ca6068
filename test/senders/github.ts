// A mock of GitHub's API for hooks, and of its sending. Each request and each 2xx is held to GitHub's own schemas.
import { type KeyObject, randomUUID } from "node:crypto";
import examples from "@octokit/webhooks-examples" with { type: "json" };
import { sign } from "@octokit/webhooks-methods";
import { jwtVerify } from "jose";
import { afterAll, expect } from "vitest";
import { mistakeIn, operationOf } from "./github-schema";
import { type Answer, type Call, limiter, mockApi, post } from "./mock";

export const TOKENS = {
  own: "ghp_own0123456789",
  narrow: "github_pat_narrow0123456789",
  reading: "github_pat_reading0123",
};
const EVENTS = ["*", ...examples.map(({ name }) => name)];
const PLACES = ["/repos/octo/app", "/repos/octo/other", "/orgs/octo"];

const mistakes: string[] = [];
afterAll(() => expect(mistakes).toEqual([]));

const refusal = (status: number, message: string, more = {}): Answer => ({ status, body: { message, ...more } });
const invalid = (message: string) =>
  refusal(422, "Validation Failed", { errors: [{ resource: "Hook", code: "custom", message }] });

export async function mockGitHub({ lagMs = 0, points = { most: 900, windowMs: 60_000 } } = {}) {
  const spend = limiter(points);
  // Odd, and past 2^53, so that rounding gives an id that does not exist.
  let lastAttempt = 2n ** 61n + 1n;
  let lastHook = 100;
  const state = {
    hooks: [] as any[],
    tokens: new Set(Object.values(TOKENS)),
    appKey: undefined as KeyObject | undefined,
  };

  async function deliver(hook, { guid, event, body }, redelivery = false) {
    const { url, secret } = hook.config;
    const signature = secret && { "x-hub-signature-256": await sign(secret, body) };
    const at = Date.now();
    const code = await post(url, { "x-github-event": event, "x-github-delivery": guid, ...signature }, body);
    lastAttempt += 2n;
    hook.attempts.unshift({ id: lastAttempt, guid, event, body, redelivery, code, at });
    return code;
  }
  const ping = (hook) => deliver(hook, { guid: randomUUID(), event: "ping", body: `{"hook_id":${hook.id}}` });

  function addHook(place, { events = ["push"], active = true, config }) {
    state.hooks.push({ id: ++lastHook, place, events, active, config, attempts: [], at: Date.now() });
    return state.hooks.at(-1);
  }

  const configOf = ({ config }) => ({
    content_type: "form",
    insecure_ssl: "0",
    ...config,
    secret: config.secret && "********",
  });
  function viewOf(hook) {
    const { id, place, events, active } = hook;
    const [url, at] = [`${api.url}${place}/hooks/${id}`, new Date(hook.at).toISOString().replace(/\.\d+/, "")];
    const links = { url, test_url: `${url}/test`, ping_url: `${url}/pings`, deliveries_url: `${url}/deliveries` };
    const more = { created_at: at, updated_at: at, last_response: { code: null, status: "unused", message: null } };
    return { id, type: "Repository", name: "web", active, events, config: configOf(hook), ...links, ...more };
  }

  function deliveries(hook, { path, query }: Call): Answer {
    const size = Math.min(100, Number(query.get("per_page") ?? 30));
    const before = BigInt(query.get("cursor")?.replace("v1_", "") ?? 2n ** 63n);
    const rows = hook.attempts.filter(({ id, at }) => id < before && at <= Date.now() - lagMs);
    const body = rows.slice(0, size).map(({ id, guid, event, redelivery, code, at }) => ({
      ...{ id, guid, event, redelivery, action: null, duration: 0.1, installation_id: null, repository_id: 1 },
      delivered_at: new Date(at).toISOString().replace(/\.\d+/, ""),
      status: code === 200 ? "OK" : code ? `Invalid HTTP Response: ${code}` : "failed to connect to host",
      status_code: code,
    }));
    const link = `<${api.url}/api/v3${path}?per_page=${size}&cursor=v1_${body.at(-1)?.id}>; rel="next"`;
    return { status: 200, body, headers: rows.length > size ? { link } : {} };
  }

  function answer(call: Call, input): Answer {
    const [, place, id, rest] = /^(\/app|.*?)\/hooks?(?:\/(\d+))?(.*)$/.exec(call.path) as string[];
    const own = state.hooks.filter((one) => one.place === place.toLowerCase());
    const hook = place === "/app" ? own[0] : own.find((one) => String(one.id) === id);
    if (!hook && (id || !PLACES.includes(place.toLowerCase()))) return refusal(404, "Not Found");
    const unknown = input?.events?.find((name) => !EVENTS.includes(name));
    if (unknown) return invalid(`Invalid event: ${unknown}`);
    if (!hook) {
      if (call.method === "GET") return { status: 200, body: own.map(viewOf) };
      if (own.some(({ config }) => config.url === input.config.url))
        return invalid("Hook already exists on this repository");
      const made = addHook(place.toLowerCase(), input);
      void ping(made);
      return { status: 201, body: viewOf(made) };
    }
    if (rest === "/deliveries") return deliveries(hook, call);
    if (rest.endsWith("/attempts")) {
      const attempt = hook.attempts.find((one) => rest === `/deliveries/${one.id}/attempts`);
      if (attempt) void deliver(hook, attempt, true);
      return attempt ? { status: 202, body: {} } : refusal(404, "Not Found");
    }
    if (rest === "/config") {
      Object.assign(hook.config, input);
      return { status: 200, body: configOf(hook) };
    }
    if (rest === "/pings") void ping(hook);
    else if (call.method === "DELETE") state.hooks.splice(state.hooks.indexOf(hook), 1);
    // A `config` here replaces the whole, and so loses a secret that it leaves out.
    else return { status: 200, body: viewOf(Object.assign(hook, input)) };
    return { status: 204 };
  }

  async function refusalOf({ method, path, token = "", headers }: Call): Promise<Answer | undefined> {
    if (!headers["user-agent"]) return refusal(403, "Please make sure your request has a User-Agent header");
    if (path.startsWith("/app/")) {
      const options = { issuer: "42", algorithms: ["RS256"], maxTokenAge: 600 };
      if (!(await jwtVerify(token, state.appKey as KeyObject, options).catch(() => null)))
        return refusal(401, "A JSON web token could not be decoded");
    } else if (!state.tokens.has(token)) return refusal(401, "Bad credentials");
    if (token === TOKENS.reading && method !== "GET")
      return refusal(403, "Resource not accessible by personal access token");
    const seconds = spend(method === "GET" ? 1 : 5);
    const limited = refusal(
      403,
      "You have exceeded a secondary rate limit. Please wait a few minutes before you try again.",
    );
    return seconds ? { ...limited, headers: { "retry-after": String(seconds) } } : undefined;
  }

  const api = await mockApi(async (whole) => {
    const call = { ...whole, path: whole.path.replace(/^\/api\/v3/, "") };
    const operation = operationOf(call.method, call.path);
    if (!operation) return refusal(404, "Not Found");
    const note = (mistake) => mistake && mistakes.push(`${call.method} ${call.path}: ${mistake}`);
    const input = call.text ? JSON.parse(call.text) : undefined;
    note(mistakeIn(operation.requestBody, input));
    for (const name of call.query.keys()) note(!operation.parameters.some((one) => one.name === name) && `no ${name}`);
    const given = (await refusalOf(call)) ?? answer(call, input);
    const described = operation.responses[given.status];
    if (given.status < 300) note(described ? mistakeIn(described, given.body) : `no status ${given.status}`);
    return given;
  });

  return Object.assign(api, state, {
    addHook,
    addApp(key: KeyObject, config: object) {
      state.appKey = key;
      return addHook("/app", { events: ["*"], config: { content_type: "json", ...config } });
    },
    /** Something happens at GitHub. Gives the status that each hook was answered. */
    happen(number: number, event = "issues") {
      const sent = { guid: randomUUID(), event, body: JSON.stringify({ action: "opened", issue: { number } }) };
      const hooks = state.hooks.filter(
        ({ active, events }) => active && (events.includes(event) || events.includes("*")),
      );
      return Promise.all(hooks.map((hook) => deliver(hook, sent)));
    },
    resends: () => api.calls.filter(({ path, status }) => path.endsWith("/attempts") && status === 202),
  });
}
