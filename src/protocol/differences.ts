// What differs between two states of some settings, field by field, as `apply` and the log of changes show it.

export interface Difference {
  /** The names that lead to the value, joined by dots. */
  field: string;
  /** Null if the field is unset. */
  before: unknown;
  after: unknown;
}

type Fields = Record<string, unknown>;

/** Lists are compared whole. */
export function differences(before: unknown, after: unknown, path: string[] = []): Difference[] {
  if (isSameValue(before, after)) return [];
  const [one, other] = [before ?? {}, after ?? {}];
  const names = hasFields(one) && hasFields(other) ? Object.keys({ ...one, ...other }) : [];
  if (names.length === 0) return [{ field: path.join("."), before: before ?? null, after: after ?? null }];
  return names.flatMap((name) => differences((one as Fields)[name], (other as Fields)[name], [...path, name]));
}

/** Such as `policy.timeoutMs: 5000 → 10000`. */
export function differenceText({ field, before, after }: Difference): string {
  const spelled = (value: unknown): string => (value === null ? "unset" : JSON.stringify(value));
  return `${field}: ${spelled(before)} → ${spelled(after)}`;
}

export function hasFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The order of an object's fields does not count. */
function isSameValue(one: unknown, other: unknown): boolean {
  const sorted = (_: string, value: unknown): unknown =>
    hasFields(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return JSON.stringify(one ?? null, sorted) === JSON.stringify(other ?? null, sorted);
}
