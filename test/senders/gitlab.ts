// A mock of GitLab's API for a project's hooks, after lib/api/project_hooks.rb and lib/api/hooks/ in its source.
import { randomUUID } from "node:crypto";
import { type Answer, limiter, mockApi, post } from "./mock";

export const GITLAB_TOKEN = "glpat-own0123456789";
const ROUTE = /^\/api\/v4\/projects\/octo%2Fteam%2Fapp\/hooks(?:\/(\d+))?(.*)$/;

const refusal = (status: number, message: string): Answer => ({ status, body: { message } });

/** Older versions give no `created_at`. */
export async function mockGitLab({ hasTimes = true } = {}) {
  const hooks: any[] = [];
  const resend = limiter({ most: 5, windowMs: 60_000 });
  let lastId = 0;

  async function deliver(hook, data, key: string = randomUUID()) {
    const headers = { "X-Gitlab-Event": "Issue Hook", "Idempotency-Key": key };
    const status = await post(
      hook.url,
      { ...headers, ...(hook.token && { "X-Gitlab-Token": hook.token }) },
      JSON.stringify(data),
    );
    hook.log.unshift({
      ...{ id: ++lastId, url: hook.url, trigger: "issue_hooks", request_data: data, execution_duration: 0.1 },
      request_headers: { ...headers, "X-Gitlab-Token": "[REDACTED]" },
      response_headers: status ? { Date: new Date().toUTCString() } : {},
      response_status: String(status || "internal error"),
      created_at: hasTimes ? new Date().toISOString() : undefined,
    });
    return status;
  }
  const viewOf = ({ token: _, log: __, ...hook }) => hook;

  const api = await mockApi(async ({ method, path, query, token, text }) => {
    if (token !== GITLAB_TOKEN) return refusal(401, "401 Unauthorized");
    const [isKnown, id, rest] = ROUTE.exec(path) ?? [];
    const hook = hooks.find((one) => String(one.id) === id);
    if (!isKnown || (id && !hook)) return refusal(404, "404 Project Not Found");
    const input = text && JSON.parse(text);
    if (!hook && method === "GET") return { status: 200, body: hooks.map(viewOf) };
    if (!hook)
      return {
        status: 201,
        body: viewOf(hooks[hooks.push({ id: ++lastId, push_events: true, ...input, log: [] }) - 1]),
      };
    if (method === "PUT")
      return {
        status: 200,
        body: viewOf(Object.assign(hook, input.url === hook.url ? {} : { token: undefined }, input)),
      };
    if (method === "DELETE") {
      hooks.splice(hooks.indexOf(hook), 1);
      return { status: 204 };
    }
    if (rest === "/test/push_events") {
      const status = await deliver(hook, { object_kind: "push" });
      return status >= 200 && status < 300
        ? refusal(201, "201 Created")
        : refusal(422, "Failed to open TCP connection");
    }
    if (rest === "/events") {
      const [size, page] = [Number(query.get("per_page") ?? 20), Number(query.get("page") ?? 1)];
      if (size > 20) return { status: 400, body: { error: "per_page does not have a valid value" } };
      return { status: 200, body: hook.log.slice(size * (page - 1), size * page) };
    }
    if (resend()) return refusal(429, "This endpoint has been requested too many times. Try again later.");
    const entry = hook.log.find((one) => rest === `/events/${one.id}/resend`);
    if (!entry) return refusal(404, "404 Not found");
    if (entry.url !== hook.url) return refusal(422, "The hook URL has changed, and this log entry cannot be retried");
    return {
      status: 201,
      body: { response_status: await deliver(hook, entry.request_data, entry.request_headers["Idempotency-Key"]) },
    };
  });

  return Object.assign(api, {
    hooks,
    happen: (number: number) =>
      Promise.all(hooks.filter((one) => one.issues_events).map((hook) => deliver(hook, { issue: { number } }))),
  });
}
