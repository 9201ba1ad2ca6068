// A mock of Stripe's API for endpoints and events, and of its sending. Stripe's own SDK signs for it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import Stripe from "stripe";
import { ROOT } from "../support/index.mjs";
import { type Answer, limiter, mockApi, post } from "./mock";
import { endpointOf, eventOf, listOf, PARAMETERS } from "./stripe-objects";

export const STRIPE_KEY = "sk_test_own0123456789";
const TYPES = readFileSync(join(ROOT, "node_modules/stripe/esm/resources/WebhookEndpoints.d.ts"), "utf8");
const EVENT_TYPES = /type EnabledEvent = (.*)/.exec(TYPES)![1].match(/(?<=')[\w.*]+(?=')/g) as string[];

const refusal = (status: number, message: string): Answer => ({
  status,
  body: { error: { type: "invalid_request_error", message } },
});

/** Reads `a[0]=x`, `a[]=x` and `a[b]=x`. */
function parse(form: URLSearchParams): any {
  const all = {};
  for (const [key, value] of form) {
    const [, name, part] = /^(\w+)(?:\[(\w*)\])?$/.exec(key) as string[];
    if (part === undefined) all[name] = value;
    else all[name] = /^\d*$/.test(part) ? [...(all[name] ?? []), value] : { ...all[name], [part]: value };
  }
  return all;
}

export async function mockStripe({ lagMs = 0, requests = { most: 25, windowMs: 1000 } } = {}) {
  const endpoints: any[] = [];
  const events: { event: any; at: number; undelivered: Set<string> }[] = [];
  const statuses: number[] = [];
  const spend = limiter(requests);
  let lastId = 0;

  const shown = ({ event, undelivered }) => ({ ...event, pending_webhooks: undelivered.size });
  const withoutSecret = ({ secret: _, ...endpoint }) => endpoint;
  async function deliver({ id, url, secret }, sent) {
    const payload = JSON.stringify(shown(sent));
    const status = await post(
      url,
      { "stripe-signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }) },
      payload,
    );
    if (status === 200) sent.undelivered.delete(id);
    statuses.push(status);
  }

  const api = await mockApi(({ method, path, query, token, text }): Answer => {
    if (token !== STRIPE_KEY) return refusal(401, `Invalid API Key provided: ${token}`);
    if (spend()) return { ...refusal(429, "Request rate limit exceeded."), headers: { "retry-after": "1" } };
    const input = parse(method === "GET" ? query : new URLSearchParams(text));
    const [, , kind, id] = path.split("/");
    const allowed =
      kind === "events"
        ? id
          ? ["webhook_endpoint"]
          : PARAMETERS.events
        : PARAMETERS[method === "GET" ? "endpoints" : id ? "update" : "create"];
    const unknown = Object.keys(input).find((name) => !(allowed as string[]).includes(name));
    if (unknown) return refusal(400, `Received unknown parameter: ${unknown}`);
    const wrong = input.enabled_events?.find((type) => !EVENT_TYPES.includes(type));
    if (wrong) return refusal(400, `Invalid enabled_events: ${wrong}`);
    const limit = Number(input.limit ?? 10);
    if (limit > 100 || input.types?.length > 20) return refusal(400, "Invalid limit or types");

    const endpoint = endpoints.find((one) => one.id === (input.webhook_endpoint ?? id));
    if (id && !endpoint) return refusal(404, "No such webhook endpoint");
    if (kind === "events" && id) {
      const sent = events.find(({ event }) => event.id === id);
      if (sent) void deliver(endpoint, sent);
      return sent ? { status: 200, body: shown(sent) } : refusal(404, "No such event");
    }
    if (kind === "events") {
      const listed = events
        .slice(events.findIndex(({ event }) => event.id === input.starting_after) + 1)
        .filter(({ at, event }) => at <= Date.now() - lagMs && event.created >= (input.created?.gte ?? 0))
        .filter(({ event }) => input.types?.includes(event.type) ?? true);
      return { status: 200, body: listOf(path, listed.map(shown), limit) };
    }
    if (method === "GET") return { status: 200, body: listOf(path, endpoints.map(withoutSecret), limit) };
    if (method === "DELETE") {
      endpoints.splice(endpoints.indexOf(endpoint), 1);
      return { status: 200, body: { id, object: "webhook_endpoint", deleted: true } };
    }
    if (endpoint) {
      const { disabled, metadata, ...rest } = input;
      Object.assign(endpoint, rest, { metadata: { ...endpoint.metadata, ...metadata } });
      if (disabled) endpoint.status = disabled === "true" ? "disabled" : "enabled";
      return { status: 200, body: withoutSecret(endpoint) };
    }
    if (endpoints.length >= 16) return refusal(400, "You have reached the maximum of 16 test webhook endpoints.");
    endpoints.unshift(endpointOf(`we_${++lastId}`, input));
    return { status: 200, body: endpoints[0] };
  });

  return Object.assign(api, {
    endpoints,
    /** What each request to an endpoint was answered. */
    statuses,
    async happen(number: number, type: any = "invoice.paid") {
      const to = endpoints.filter(
        ({ status, enabled_events: types }) => status === "enabled" && (types.includes(type) || types.includes("*")),
      );
      const sent = {
        event: eventOf(`evt_${++lastId}`, type, number),
        at: Date.now(),
        undelivered: new Set<string>(to.map(({ id }) => id)),
      };
      events.unshift(sent);
      await Promise.all(to.map((endpoint) => deliver(endpoint, sent)));
    },
  });
}
