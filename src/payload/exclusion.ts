// Why a delivery does not pass a filter. Each part is put to `passes` by itself, so the two cannot disagree.
import { PayloadError } from "./error";
import { conditionsIn, Missing } from "./expression";
import { type Filter, passes } from "./filter";
import type { Subject } from "./subject";

const VALUES_SHOWN = 5;
const VALUE_LENGTH = 200;

export interface Exclusion {
  part: keyof Filter;
  condition: string;
  /** By field. It has no values where the event lacks the field. */
  found: Record<string, string[]>;
}

/** The first part that excludes the delivery, if any does. */
export function exclusionBy(filter: Filter | undefined, subject: Subject): Exclusion | undefined {
  const { webhooks, eventTypes, where } = filter ?? {};
  const excludes = (part: Filter): boolean => !unlessItErrs(() => passes(part, subject), false);
  if (excludes({ webhooks }))
    return { part: "webhooks", condition: `webhook is ${oneOf(webhooks)}`, found: { webhook: [subject.webhook] } };
  if (excludes({ eventTypes })) {
    const found = { type: shown(subject.typeNames.slice(0, 1)) };
    return { part: "eventTypes", condition: `type is ${oneOf(eventTypes)}`, found };
  }
  for (const part of ["match", "except"] as const) {
    for (const [path, values] of Object.entries(filter?.[part] ?? {})) {
      if (!excludes({ [part]: { [path]: values } })) continue;
      const has = unlessItErrs(() => [...subject.read((content) => content.values(path))], []);
      return {
        part,
        condition: `${path} is ${part === "except" ? "not " : ""}${oneOf(values)}`,
        found: { [path]: shown(has) },
      };
    }
  }
  if (!where || !excludes({ where })) return undefined;
  const { condition, fields } = conditionsIn(where).find((one) => excludes({ where: one.condition })) ?? {
    condition: where,
    fields: [],
  };
  const valueAt = (field: string): unknown[] =>
    unlessItErrs(() => [subject.evaluate(field)], []).filter((one) => !(one instanceof Missing));
  return { part: "where", condition, found: Object.fromEntries(fields.map((field) => [field, shown(valueAt(field))])) };
}

function unlessItErrs<T>(work: () => T, otherwise: T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof PayloadError) return otherwise;
    throw error;
  }
}

function oneOf(values: unknown): string {
  const all = [values].flat().map((value) => JSON.stringify(value));
  return (
    all.slice(0, VALUES_SHOWN).join(" or ") + (all.length > VALUES_SHOWN ? ` or ${all.length - VALUES_SHOWN} more` : "")
  );
}

function shown(values: unknown[]): string[] {
  return values.slice(0, VALUES_SHOWN).map((value) => {
    if (typeof value === "object" && value !== null) return Array.isArray(value) ? "(a list)" : "(an object)";
    return String(value).slice(0, VALUE_LENGTH);
  });
}
