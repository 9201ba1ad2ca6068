// A form sends only what its user changed, so that it cannot undo what someone else changed while it was open.

/** The fields whose values differ. One that `after` lacks is undefined in the result. */
export function changesOf<T extends object>(before: T, after: T): Partial<T> {
  const names = Object.keys({ ...before, ...after }) as (keyof T)[];
  const changed = names.filter((name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]));
  return Object.fromEntries(changed.map((name) => [name, after[name]])) as Partial<T>;
}

/** For a setting that the API replaces whole: its `current` value, with the parts that the user changed, at any depth. */
export function withChanges<T extends object>(current: T, before: T, after: T): T {
  const changes = Object.entries(changesOf(before, after)).map(([name, value]) => {
    const [now, old] = [current[name as keyof T], before[name as keyof T]];
    return [name, isRecord(now) && isRecord(old) && isRecord(value) ? withChanges<object>(now, old, value) : value];
  });
  const parts = Object.entries({ ...current, ...Object.fromEntries(changes) });
  return Object.fromEntries(parts.filter(([, value]) => value !== undefined)) as T;
}

function isRecord(value: unknown): value is object {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
