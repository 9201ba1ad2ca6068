// Which consumers want a delivery, and what orders it for each.
import type { Filter } from "../protocol/schemas/consumers";
import { fieldsOf, typeNames } from "../providers";
import type { Fields } from "../providers/types";
import { sha256 } from "../runtime/random";
import { bodyOf, type Envelope, headersOf, readDelivery, type SummaryRow } from "./storage/deliveries";
import type { ConsumerRecord } from "./storage/records";
import type { Store } from "./storage/store";

export interface Candidate extends Pick<Envelope, "webhook" | "provider" | "eventType"> {
  fields: Fields;
}

/** The body is read only if a filter or an order asks for a field. */
export function candidate(
  { webhook, provider, eventType }: Omit<Candidate, "fields">,
  read: () => { body: Uint8Array; headers: Record<string, string> },
): Candidate {
  let fields: Fields | undefined;
  const lazily: Fields = (path) => {
    if (!fields) {
      const { body, headers } = read();
      fields = fieldsOf(body, headers);
    }
    return fields(path);
  };
  return { webhook, provider, eventType, fields: lazily };
}

export function storedCandidate(store: Store, summary: SummaryRow): Candidate {
  return candidate(summary, () => {
    const row = readDelivery(store, summary.seq);
    return { body: bodyOf(store, row), headers: headersOf(row) };
  });
}

export function passes(filter: Filter | undefined, delivery: Candidate): boolean {
  if (!filter) return true;
  const { webhooks, eventTypes, match = {}, except = {} } = filter;
  const holds = ([path, values]: [string, unknown]): boolean => {
    const found = delivery.fields(path);
    return [values].flat().some((value) => String(value) === found);
  };
  return (
    (!webhooks?.length || webhooks.includes(delivery.webhook)) &&
    (!eventTypes?.length || eventTypes.some((pattern) => isOfType(delivery, pattern))) &&
    Object.entries(match).every(holds) &&
    !Object.entries(except).some(holds)
  );
}

export function isOfType({ provider, eventType }: Pick<Envelope, "provider" | "eventType">, pattern: string): boolean {
  const names = eventType === null ? [""] : typeNames(provider, eventType);
  return names.some((name) => globMatches(pattern.toLowerCase(), name.toLowerCase()));
}

/** `*` stands for any text. No regular expression is built, so no pattern can take long. */
export function globMatches(pattern: string, text: string): boolean {
  const [first = "", ...rest] = pattern.split("*");
  const last = rest.pop();
  if (last === undefined) return pattern === text;
  if (!text.startsWith(first)) return false;
  let at = first.length;
  for (const piece of rest) {
    const found = text.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}

export function orderKeyOf({ order = "none" }: ConsumerRecord, delivery: Candidate): string | null {
  if (order === "none") return null;
  if (order === "strict") return "*";
  const value = delivery.fields(order.key);
  if (!value) return null;
  return value.length > 64 ? `#${sha256(value)}` : `=${value}`;
}
