// Presenting a delivery to the consumers' filters and order keys.
import type { Envelope } from "../../contract/mailbox";
import { Content } from "../../payload/content";
import type { Subject } from "../../payload/filter";
import { typeNames } from "../../providers";
import { type Deliveries, type DeliveryRow, headersOf, type SummaryRow } from "../storage/deliveries";

/** `read` is called only if a filter or an order key asks for a field, and then only once. */
export function subjectOf(
  { webhook, provider, eventType }: Pick<Envelope, "webhook" | "provider" | "eventType">,
  read: () => Content,
): Subject {
  let content: Content | undefined;
  return {
    webhook,
    typeNames: typeNames(provider, eventType),
    fields(path) {
      content ??= read();
      return content.field(path);
    },
  };
}

export function storedSubject(deliveries: Deliveries, summary: SummaryRow): Subject {
  return subjectOf(summary, () => {
    const row = deliveries.get(summary.seq) as DeliveryRow;
    return new Content(deliveries.body(row), headersOf(row));
  });
}
