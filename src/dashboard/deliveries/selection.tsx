// The deliveries that a backfill or an erasure acts on.
import type { VNode } from "preact";
import type { Client } from "../../client/client";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { iso, parseTime } from "../../protocol/time";
import { Facts } from "../ui/layout";
import { shownTime } from "./filter";

/** Pins the filter's times by the relay's clock, so that what arrives after a count is left alone. */
export async function pinned(client: Client, asked: DeliveryFilter): Promise<DeliveryFilter> {
  const now = Date.parse((await client.health()).time);
  const [since, until] = [asked.since, asked.until].map((moment) => (moment ? parseTime(moment, now) : null));
  // A time that cannot be read must not select everything. The relay refuses it, and names the field.
  if ((asked.since && since === null) || (asked.until && until === null)) return asked;
  return { ...asked, since: iso(since ?? 0), until: iso(Math.max(since ?? 0, Math.min(until ?? now, now))) };
}

export function FilterFacts({ filter }: { filter: DeliveryFilter }): VNode {
  const { q, status, webhook, consumer, eventType, since, until } = filter;
  return (
    <Facts
      of={{
        Search: q,
        Status: status ?? "any",
        Webhook: webhook,
        Consumer: consumer,
        "Event type": eventType,
        Since: since && shownTime(since),
        Until: until && shownTime(until),
      }}
    />
  );
}
