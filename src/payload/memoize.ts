// Owners' own schemes are compiled too, so the cache needs a bound.
const MAX_REMEMBERED = 500;

/** Compiles each template or path once, not once a request. Callers must not change the result. */
export function remembered<T>(compile: (text: string) => T): (text: string) => T {
  const results = new Map<string, T>();
  return (text) => {
    let result = results.get(text);
    if (result === undefined) {
      if (results.size >= MAX_REMEMBERED) results.clear();
      result = compile(text);
      results.set(text, result);
    }
    return result;
  };
}

/** Does `work` once for each object, and keeps the result while the object lives. The object must never be changed in place. */
export function rememberedFor<K extends object, T>(work: (key: K) => T): (key: K) => T {
  const results = new WeakMap<K, T>();
  return (key) => {
    if (!results.has(key)) results.set(key, work(key));
    return results.get(key) as T;
  };
}
