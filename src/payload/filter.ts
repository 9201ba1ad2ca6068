// Whether a delivery passes a consumer's filter.
import { applying, PayloadError } from "./error";
import { Missing } from "./expression";
import { remembered } from "./memoize";
import type { Subject } from "./subject";

type Value = string | number | boolean | null;

export interface Filter {
  webhooks?: string[];
  eventTypes?: string[];
  match?: Record<string, Value | Value[]>;
  except?: Record<string, Value | Value[]>;
  where?: string;
}

/** The whole text counts too, for a type that has a comma in it. */
const patternsIn = remembered((text: string): string[] =>
  [...new Set([text, ...text.split(",")])].map((pattern) => pattern.trim().toLowerCase()).filter(Boolean),
);

/** An error of this setting means that nobody knows whether the event passes. */
export const WHERE = "filter.where";

/** Throws a `PayloadError` if `where` errs. */
export function passes(filter: Filter | null | undefined, subject: Subject): boolean {
  if (!filter) return true;
  const { webhooks, eventTypes, match = {}, except = {}, where } = filter;
  const hasValue = ([path, values]: [string, Value | Value[]]): boolean => {
    const found = subject.read((content) => content.values(path));
    // Values are compared as text, so the text "null", which is all that a command line can give, finds a null too.
    return [values]
      .flat()
      .some((value) => (value !== null && found.has(String(value))) || (String(value) === "null" && found.has(null)));
  };
  return (
    (!webhooks?.length || webhooks.includes(subject.webhook)) &&
    (!eventTypes?.length || eventTypes.some((pattern) => hasType(subject.typeNames, pattern))) &&
    Object.entries(match).every(hasValue) &&
    !Object.entries(except).some(hasValue) &&
    (!where || applying(WHERE, () => holds(where, subject)))
  );
}

function holds(condition: string, subject: Subject): boolean {
  const result = subject.evaluate(condition);
  if (typeof result === "boolean") return result;
  if (result instanceof Missing || result === null) return false;
  throw new PayloadError("The result is not true or false. Compare it with something");
}

/** `patterns` has commas between them. `*` matches an event with no type too. */
export function hasType(typeNames: string[], patterns: string): boolean {
  const names = typeNames.length > 0 ? typeNames : [""];
  return patternsIn(patterns).some((pattern) => names.some((name) => globMatches(pattern, name.toLowerCase())));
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
