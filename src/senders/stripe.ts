// docs.stripe.com/api/webhook_endpoints and /api/events. The route that resends is the one that Stripe's own CLI calls.
import * as z from "zod";
import { SENDER_FACTS } from "../protocol/senders";
import { anything, id, pageOf, SWITCHED_OFF, sorted } from "./parts";
import type { Hook, HookSettings, Sender } from "./types";

const ENDPOINTS = "/v1/webhook_endpoints";
/** A listing takes at most this many types. */
const MAX_TYPES = 20;
/** An endpoint is on from the start, and must have some type. This one is rare. */
const QUIET_EVENTS: string[] = ["climate.order.product_substituted"];

const endpoint = z
  .object({
    id,
    url: z.string(),
    status: z.string(),
    enabled_events: z.array(z.string()),
    created: z.int(),
    api_version: z.string().nullish(),
    description: z.string().nullish(),
    metadata: z.record(z.string(), z.string()),
    secret: z.string().optional(),
  })
  .transform(({ id, url, status, enabled_events, created, api_version, description, metadata, secret }): Hook => {
    const kept = {
      ...(api_version && { api_version }),
      ...(description && { description }),
      ...Object.fromEntries(Object.entries(metadata).map(([name, value]) => [`metadata[${name}]`, value])),
    };
    const since = Number(metadata.hookhold_since) || created * 1000;
    const isActive = status === "enabled";
    return {
      id,
      url,
      events: sorted(enabled_events),
      isActive,
      since,
      secret,
      kept,
      stopped: isActive ? undefined : SWITCHED_OFF,
    };
  });
const event = z.object({ id, type: z.string(), created: z.int(), pending_webhooks: z.int() });

function formOf({ url, events }: HookSettings, more: Record<string, string>): URLSearchParams {
  const types = Object.fromEntries(events.map((type, index) => [`enabled_events[${index}]`, type]));
  return new URLSearchParams({ ...more, url, ...types });
}

export const stripe: Sender = {
  ...SENDER_FACTS.stripe,
  home: { site: "stripe.com", apiUrl: "https://api.stripe.com" },
  apiPath: "",
  tokenVariables: ["STRIPE_API_KEY"],
  targetHelp: "nothing: the key names the account",
  headers: (token) => ({ authorization: `Bearer ${token}` }),

  defaultEvents: ["*"],
  eventsOf: (typed) => (typed.includes("*") ? ["*"] : sorted(typed)),

  list: async (api) =>
    (await api.call("GET", `${ENDPOINTS}?limit=100`, z.object({ data: z.array(endpoint) }))).data.data,

  async create(api, settings, like) {
    const more = {
      description: "hookhold",
      ...like?.kept,
      "metadata[hookhold_since]": String(like?.since ?? Date.now()),
    };
    return (await api.call("POST", ENDPOINTS, endpoint, formOf(settings, more))).data;
  },

  async update(api, before, settings) {
    // Earlier events of a new type were never meant for this endpoint, and must not count as missing.
    const hasNewTypes = ![settings.events, QUIET_EVENTS].some((events) => String(events) === String(before.events));
    const more = { disabled: "false", ...(hasNewTypes && { "metadata[hookhold_since]": String(Date.now()) }) };
    return (await api.call("POST", `${ENDPOINTS}/${before.id}`, endpoint, formOf(settings, more))).data;
  },

  remove: (api, { id }) => api.call("DELETE", `${ENDPOINTS}/${id}`, anything),

  replacing: { quietEvents: QUIET_EVENTS, makesSecret: true },

  log: {
    async page(api, { events: types }, since, cursor) {
      const query = new URLSearchParams({ limit: "100", "created[gte]": String(Math.floor(since / 1000)) });
      if (cursor) query.set("starting_after", cursor);
      const isAll = types.includes("*");
      if (!isAll && types.length <= MAX_TYPES) for (const type of types) query.append("types[]", type);
      const list = z.object({ data: z.array(event), has_more: z.boolean() });
      const { data, has_more } = (await api.call("GET", `/v1/events?${query}`, list)).data;
      const events = data
        .filter(({ type }) => isAll || types.includes(type))
        // The count is of all the account's endpoints, so only 0 says anything of this one.
        .map(({ id, created, pending_webhooks }) => ({
          id,
          ref: id,
          at: created * 1000,
          isDelivered: !pending_webhooks,
        }));
      const last = data.at(-1);
      return pageOf(events, since, last && last.created * 1000, has_more ? last?.id : undefined);
    },

    resend: (api, { id }, ref) =>
      api.call("POST", `/v1/events/${ref}/retry`, anything, new URLSearchParams({ webhook_endpoint: id })),

    // A sandbox allows 25 requests a second, and the account's own program needs some of those.
    pace: () => ({ burst: 10, pauseMs: 1000 }),
  },
};
