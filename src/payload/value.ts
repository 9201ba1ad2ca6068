// JSON as the values that expressions work on, and back. A whole number too long for a double is a BigInt, with every digit.
import { isTime, textOfTime } from "./cel/times";
import { PayloadError } from "./error";

/** A reviver makes parsing seven times slower, so only text that may need one gets one. */
const NEEDS_REVIVER = /[:,[]\s*-?\d{16}|"constructor"/;
const LONG_INTEGER = /^-?\d{16,40}$/;
const MAX_DEPTH = 256;

function revive(_key: string, value: unknown, context?: { source?: string }): unknown {
  if (typeof value === "number") {
    const source = context?.source ?? "";
    return !Number.isSafeInteger(value) && LONG_INTEGER.test(source) ? BigInt(source) : value;
  }
  // The CEL library tells a value's type by its `constructor`, which a sender's key of that name would hide.
  const hidesType = typeof value === "object" && value !== null && Object.hasOwn(value, "constructor");
  return hidesType ? new Map(Object.entries(value)) : value;
}

/** Returns undefined if the text is not JSON. */
export function parseValue(text: string): unknown {
  try {
    return JSON.parse(text, NEEDS_REVIVER.test(text) ? revive : undefined);
  } catch (error) {
    if (error instanceof RangeError) throw nestsTooDeep();
    return undefined;
  }
}

/** The entries of a parsed object, or undefined for any other value. */
export function entriesOf(value: unknown): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...value];
  const isObject = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  return isObject ? Object.entries(value) : undefined;
}

/** Writes a value as JSON. It stops as soon as the text passes `maxLength`, because a small value can stand for a huge text. */
export function jsonOf(root: unknown, maxLength: number): string {
  let json = "";
  const put = (text: string): void => {
    json += text;
    if (json.length > maxLength) throw new PayloadError(`The result is over the limit of ${maxLength} bytes`);
  };
  const write = (value: unknown, depth: number): void => {
    if (depth > MAX_DEPTH) throw nestsTooDeep();
    const entries = Array.isArray(value) ? undefined : entriesOf(value);
    if (Array.isArray(value)) {
      put("[");
      value.forEach((item, index) => {
        if (index > 0) put(",");
        write(item, depth + 1);
      });
      put("]");
    } else if (entries) {
      put("{");
      entries.forEach(([key, item], index) => {
        put(`${index > 0 ? "," : ""}${JSON.stringify(String(key))}:`);
        write(item, depth + 1);
      });
      put("}");
    } else if (isOptional(value)) write(value.orValue(null), depth);
    else put(scalarJson(value));
  };
  write(root, 0);
  return json;
}

export function isOptional(value: unknown): value is { orValue(otherwise: unknown): unknown } {
  return typeof (value as { orValue?: unknown } | null)?.orValue === "function";
}

function scalarJson(value: unknown): string {
  if (typeof value === "number" && !Number.isFinite(value)) throw new PayloadError(`JSON cannot hold ${value}`);
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString("base64")}"`;
  if (isTime(value)) return `"${textOfTime(value, value instanceof Date ? 3 : 0)}"`;
  // An unsigned integer is an object around a BigInt.
  if (typeof value?.valueOf() === "bigint") return String(value);
  return JSON.stringify(typeof value === "object" && value ? String(value) : value);
}

function nestsTooDeep(): PayloadError {
  return new PayloadError("The JSON nests too deep");
}
