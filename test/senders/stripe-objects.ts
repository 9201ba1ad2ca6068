// What the mock of Stripe answers with. stripe.test.ts has the compiler hold this file to the types of Stripe's own SDK.
import type Stripe from "stripe";

type EventFields = Omit<Stripe.Event, "type" | "data"> & { type: Stripe.Event["type"]; data: { object: object } };

export function endpointOf(id: string, given: Stripe.WebhookEndpointCreateParams): Stripe.WebhookEndpoint {
  return {
    id,
    object: "webhook_endpoint",
    api_version: given.api_version ?? null,
    application: null,
    created: Math.floor(Date.now() / 1000),
    description: given.description ?? null,
    enabled_events: given.enabled_events,
    livemode: false,
    metadata: (given.metadata || {}) as Stripe.Metadata,
    secret: `whsec_${id}0123456789abcdef`,
    status: "enabled",
    url: given.url,
  };
}

export function eventOf(id: string, type: Stripe.Event["type"], number: number): EventFields {
  return {
    id,
    object: "event",
    api_version: null,
    created: Math.floor(Date.now() / 1000),
    data: { object: { number } },
    livemode: false,
    pending_webhooks: 0,
    request: null,
    type,
  };
}

export function listOf<T>(url: string, all: T[], limit: number): Stripe.ApiList<T> {
  return { object: "list", url, data: all.slice(0, limit), has_more: all.length > limit };
}

export const PARAMETERS = {
  create: [
    "url",
    "enabled_events",
    "api_version",
    "description",
    "metadata",
  ] satisfies (keyof Stripe.WebhookEndpointCreateParams)[],
  update: [
    "url",
    "enabled_events",
    "disabled",
    "description",
    "metadata",
  ] satisfies (keyof Stripe.WebhookEndpointUpdateParams)[],
  endpoints: ["limit", "starting_after"] satisfies (keyof Stripe.WebhookEndpointListParams)[],
  events: ["limit", "starting_after", "created", "types"] satisfies (keyof Stripe.EventListParams)[],
};
