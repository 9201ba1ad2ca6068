// Presenting a delivery to the consumers' filters and order keys.
import type { Envelope } from "../../contract/mailbox";
import { Content } from "../../payload/content";
import type { Subject } from "../../payload/filter";
import { typeNames } from "../../providers";
import { type Deliveries, type DeliveryRow, headersOf, type SummaryRow } from "../storage/deliveries";
import type { Budget } from "./budget";

/** `read` is called only if a filter or an order key asks for a field, and then only once. Each field is charged to `budget`. */
export function subjectOf(
  { webhook, provider, eventType }: Pick<Envelope, "webhook" | "provider" | "eventType">,
  read: () => Content,
  budget: Budget,
): Subject {
  let content: Content | undefined;
  const known = new Map<string, string | undefined>();
  return {
    webhook,
    typeNames: typeNames(provider, eventType),
    fields(path) {
      if (!known.has(path)) {
        content ??= read();
        known.set(path, content.field(path));
        budget.spendBytes(content.bytesRead);
      }
      return known.get(path);
    },
  };
}

export function storedSubject(deliveries: Deliveries, summary: SummaryRow, budget: Budget): Subject {
  const read = (): Content => {
    const row = deliveries.get(summary.seq) as DeliveryRow;
    return new Content(deliveries.body(row), headersOf(row));
  };
  return subjectOf(summary, read, budget);
}
