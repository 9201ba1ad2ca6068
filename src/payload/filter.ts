// Whether a delivery passes a consumer's filter.
import type { Fields } from "./content";

type Value = string | number | boolean;

interface Filter {
  webhooks?: string[];
  eventTypes?: string[];
  match?: Record<string, Value | Value[]>;
  except?: Record<string, Value | Value[]>;
}

/** What a filter or an order key may ask about a delivery. */
export interface Subject {
  webhook: string;
  /** The names that its event type goes by. There are none if it has no type. */
  typeNames: string[];
  fields: Fields;
}

export function passes(filter: Filter | undefined, subject: Subject): boolean {
  if (!filter) return true;
  const { webhooks, eventTypes, match = {}, except = {} } = filter;
  const hasValue = ([path, values]: [string, unknown]): boolean => {
    const found = subject.fields(path);
    return [values].flat().some((value) => String(value) === found);
  };
  return (
    (!webhooks?.length || webhooks.includes(subject.webhook)) &&
    (!eventTypes?.length || eventTypes.some((pattern) => hasType(subject.typeNames, pattern))) &&
    Object.entries(match).every(hasValue) &&
    !Object.entries(except).some(hasValue)
  );
}

/** The pattern `*` matches an event with no type too. */
export function hasType(typeNames: string[], pattern: string): boolean {
  const names = typeNames.length > 0 ? typeNames : [""];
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
