// The rules of an endpoint that is a customer's, or whose URL a customer chose.
import { invalid } from "../../protocol/errors";
import { PUBLISHED } from "../../protocol/limits";
import type { ConsumerSettings, Filter } from "../../protocol/schemas/consumers";
import type { ConsumerRecord, Endpoint } from "../storage/consumers";
import { patched } from "./editing";

type Draft = Pick<ConsumerRecord, "filter" | "endpoint">;

/** With this, a customer can verify with a library in their own language. */
const NEW_ENDPOINT: ConsumerSettings = { portal: true, signing: "standard-webhooks" };

/** What a customer's call stands for. It sets the event types, and the rest of the filter stays the operator's. */
export function asCustomers(before: Draft, given: ConsumerSettings): ConsumerSettings {
  if (!before.endpoint) throw invalid("url", "is required");
  const eventTypes = given.filter?.eventTypes ?? null;
  const filter = given.filter === undefined ? undefined : patched(before.filter ?? {}, { eventTypes });
  return { ...(!before.endpoint.portal && NEW_ENDPOINT), ...given, filter };
}

/** The filter of an endpoint with `portal`, which takes only published events. */
export function onlyPublished(filter: Filter | undefined): Filter {
  if (filter?.webhooks?.some((id) => id !== PUBLISHED))
    throw invalid("filter.webhooks", "an endpoint in the portal takes only published events. Leave it out");
  return { ...filter, webhooks: [PUBLISHED] };
}

/** Notes who chose the endpoint's URL. The operator's headers may hold its keys, so they never go to a customer's URL. */
export function withUrlChooser(
  before: Endpoint,
  after: Endpoint,
  given: ConsumerSettings,
  byCustomer: boolean,
): Endpoint {
  const isMoved = after.url !== before.url;
  if (byCustomer) return isMoved ? patched(after, { ofCustomer: true, headers: null }) : after;
  const addsHeaders = Boolean(given.headers && after.headers);
  if (isMoved || (addsHeaders && given.url)) return patched(after, { ofCustomer: null });
  if (addsHeaders && after.ofCustomer)
    throw invalid("headers", "a customer chose this endpoint's URL. To send them there, give the URL along with them");
  return after;
}

export function portalWarning(before: Draft, after: Draft): string | undefined {
  const [was, is] = [before.endpoint, after.endpoint];
  if (!is?.ofCustomer) return undefined;
  if (is.headers)
    return "Its extra headers are not sent, as a customer may have chosen its URL. To send them, set both again.";
  if (was?.headers && was.url !== is.url)
    return "The extra headers that were set for its former URL have been removed.";
  return was?.portal && !is.portal
    ? "It has left the portal, but a customer chose its URL, and still gets what it is sent."
    : undefined;
}
