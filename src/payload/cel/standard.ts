// The functions and operators of CEL's specification that the library lacks, or gives other results for.
import { isUtf8 } from "node:buffer";
import { type ASTNode, type Environment, EvaluationError } from "@marcbachmann/cel-js";
import { entriesOf, isOptional } from "../value";
import { asKey, compare, equals, numberOf, valueAt } from "./compare";
import { addTimes, durationOf, isTime, nanosOf, offsetMsOf, parseTimestamp, type Time, textOfTime } from "./times";
import { type Node, nodesOf } from "./tree";

const TIMESTAMP = "google.protobuf.Timestamp";
const DURATION = "google.protobuf.Duration";

/** Returns undefined where the library's own result is right. `library` gives that result, also for other operands. */
type Correction = (operands: unknown[], library: (...operands: unknown[]) => unknown) => unknown;

export function addMissingFunctions(environment: Environment): void {
  environment
    .registerFunction("int(uint): int", (value: unknown) => int64(numberOf(value) as bigint))
    .registerFunction(`int(${TIMESTAMP}): int`, (date: Date) => BigInt(Math.floor(date.getTime() / 1000)))
    .registerFunction(`string(${TIMESTAMP}): string`, (date: Date) => textOfTime(date))
    .registerFunction(`string(${DURATION}): string`, (duration: Time) => textOfTime(duration))
    .registerFunction(`timestamp(${TIMESTAMP}): ${TIMESTAMP}`, (date: Date) => date)
    .registerFunction(`duration(${DURATION}): ${DURATION}`, (duration: Time) => duration)
    .registerFunction("string.charAt(int): string", (text: string, at: bigint) => from(text, at)[0] ?? "")
    .registerFunction("string.replace(string, string): string", replaced)
    .registerFunction("string.replace(string, string, int): string", replaced)
    .registerOperator("optional<A> == optional<A>", equals);
  for (const [sign, holds] of Object.entries(ORDERS))
    environment.registerOperator(`bytes ${sign} bytes`, (a: unknown, b: unknown) => holds(compare(a, b) as number));
}

const ORDERS: Record<string, (difference: number) => boolean> = {
  "<": (difference) => difference < 0,
  "<=": (difference) => difference <= 0,
  ">": (difference) => difference > 0,
  ">=": (difference) => difference >= 0,
};

const index: Correction = ([container, key], library) =>
  container instanceof Map || Array.isArray(container) ? library(container, asKey(key)) : undefined;

const OPERATORS: Record<string, Correction> = {
  "==": ([a, b]) => equals(a, b),
  "!=": ([a, b]) => !equals(a, b),
  in: ([item, all]) =>
    Array.isArray(all) ? all.some((one) => equals(item, one)) : all instanceof Map ? all.has(asKey(item)) : undefined,
  "[]": index,
  "[?]": index,
  "+": ([a, b]) => (isTime(a) && isTime(b) ? addTimes(a, b, 1n) : undefined),
  "-": ([a, b]) => (isTime(a) && isTime(b) ? addTimes(a, b, -1n) : undefined),
  "/": ([a, b]) => (typeof a === "bigint" && b === -1n ? int64(-a) : undefined),
  "-_": ([a]) => (typeof a === "bigint" ? int64(-a) : undefined),
};
for (const [sign, holds] of Object.entries(ORDERS)) {
  OPERATORS[sign] = ([a, b]) => {
    const difference = compare(a, b);
    return difference === undefined ? undefined : holds(difference);
  };
}

/** The library takes "" for 0, and reads JavaScript's other spellings, such as "0b1". */
function spelt(pattern: RegExp, type: string): Correction {
  return ([value]) => {
    if (typeof value === "string" && !pattern.test(value)) throw new RangeError(`The text is no ${type}`);
    return undefined;
  };
}

function ofText(calculate: (text: string, ...rest: never[]) => unknown): Correction {
  return ([text, ...rest]) => (typeof text === "string" ? calculate(text, ...(rest as never[])) : undefined);
}

/** CEL counts code points, and the library counts UTF-16 units, so the two differ only beyond the basic plane. */
function byCodePoints(calculate: (text: string, ...rest: never[]) => unknown): Correction {
  return ofText((text, ...rest) => (/[\ud800-\udbff]/.test(text) ? calculate(text, ...rest) : undefined));
}

const FUNCTIONS: Record<string, Correction> = {
  int: ([value], library) => {
    if (typeof value === "number" && Math.abs(value) >= 2 ** 63) throw new RangeError("Integer overflow");
    return spelt(/^[+-]?\d+$/, "int")([value], library);
  },
  uint: spelt(/^\d+$/, "uint"),
  double: spelt(/^(?!0[box])/i, "double"),
  string: ([value]) => {
    if (value instanceof Uint8Array && !isUtf8(value)) throw new RangeError("The bytes are not UTF-8");
    return undefined;
  },
  timestamp: ofText(parseTimestamp),
  duration: ([text], library) => {
    spelt(/^[+-]?(0|((\d+(\.\d*)?|\.\d+)[a-zµ]+)+)$/, "duration")([text], library);
    return durationOf(text === "0" ? 0n : nanosOf(library(text) as Time));
  },
  getMilliseconds: ([time]) =>
    isTime(time) && !(time instanceof Date) ? (nanosOf(time) / 1_000_000n) % 1000n : undefined,
  lowerAscii: ofText((text) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())),
  upperAscii: ofText((text) => text.replace(/[a-z]+/g, (letters) => letters.toUpperCase())),
  trim: ofText((text) => /\P{White_Space}(?:.*\P{White_Space})?/su.exec(text)?.[0] ?? ""),
  substring: byCodePoints((text, start: bigint, end?: bigint) => {
    const rest = from(text, start);
    const length = end === undefined ? rest.length : Number(end) - Number(start);
    if (length < 0 || length > rest.length) throw new RangeError("The index is out of range");
    return rest.slice(0, length).join("");
  }),
  indexOf: byCodePoints((text, sought: string, start: bigint = 0n) =>
    codePointsBefore(text, text.indexOf(sought, text.length - from(text, start).join("").length)),
  ),
  lastIndexOf: byCodePoints((text, sought: string, end?: bigint) => {
    const after = end === undefined ? "" : from(text, end).join("");
    return codePointsBefore(text, text.lastIndexOf(sought, text.length - after.length));
  }),
  split: byCodePoints((text, separator: string, limit?: bigint) =>
    separator === "" && limit === undefined ? [...text] : undefined,
  ),
};
for (const part of [
  "FullYear",
  "Month",
  "Date",
  "DayOfMonth",
  "DayOfWeek",
  "DayOfYear",
  "Hours",
  "Minutes",
  "Seconds",
]) {
  FUNCTIONS[`get${part}`] = ([date, zone], library) => {
    const offsetMs = typeof zone === "string" ? offsetMsOf(zone) : undefined;
    return date instanceof Date && offsetMs !== undefined
      ? library(new Date(date.getTime() + offsetMs), "UTC")
      : undefined;
  };
}

function int64(value: bigint): bigint {
  if (BigInt.asIntN(64, value) !== value) throw new RangeError("Integer overflow");
  return value;
}

/** The text's code points from this one on. */
function from(text: string, start: bigint): string[] {
  const all = [...text];
  if (!(start >= 0 && start <= all.length)) throw new RangeError("The index is out of range");
  return all.slice(Number(start));
}

function codePointsBefore(text: string, unit: number): bigint {
  return BigInt(unit < 0 ? -1 : [...text.slice(0, unit)].length);
}

function replaced(text: string, sought: string, replacement: string, limit: bigint = -1n): string {
  const pieces = sought === "" ? ["", ...text, ""] : text.split(sought);
  const count = limit < 0n ? pieces.length : Number(limit) + 1;
  return [pieces.slice(0, count).join(replacement), ...pieces.slice(count)].join(sought);
}

/** Call this on a parsed expression, before it is checked. `parse` reads a literal again. */
export function correctSyntax(root: ASTNode, source: string, parse: (literal: string) => ASTNode): void {
  for (const node of nodesOf(root)) {
    if (node.op === "map" && node.args.length > 0) evaluateAsMap(node, node.args as [Node, Node][]);
    if (node.op === "call" && node.args[0] === "has" && node.meta.macro) allowAnyTarget(node, node.args[1][0] as Node);
    if (node.op === "value" && node.args instanceof Uint8Array) {
      // The library keeps one byte of each character, where CEL has its UTF-8.
      const escaped = (text: string): string => encodeURIComponent(text).replaceAll("%", "\\x");
      Object.assign(node, { args: parse(source.slice(node.start, node.end).replace(/\P{ASCII}+/gu, escaped)).args });
    }
  }
}

/** The library makes every key text, and leaves out some names, such as "constructor". */
function evaluateAsMap(node: Node, entries: [Node, Node][]): void {
  node.meta.evaluate = (evaluator, _, scope) => {
    const map = new Map<unknown, unknown>();
    for (const [keyNode, valueNode] of entries) {
      const key = asKey(evaluator.run(keyNode, scope));
      if (typeof key === "object" || typeof key === "number")
        throw new EvaluationError("A key must be text, a whole number or a bool", keyNode);
      if (map.has(key)) throw new EvaluationError("The map has this key twice", keyNode);
      map.set(key, evaluator.run(valueNode, scope));
    }
    return map;
  };
}

/** The library's `has` takes only a chain of names, and refuses `has(body.items[0].sku)`. */
function allowAnyTarget(node: Node, field: Node): void {
  if (field.op !== "." || nodesOf(field).every(({ op }) => op === "id" || op === "." || op === ".?")) return;
  const [target, name] = field.args as [Node, string];
  node.meta.macro = {
    typeCheck: (checker, _, scope) => checker.check(target, scope) && checker.getType("bool"),
    evaluate: (evaluator, _, scope) => {
      const value = evaluator.run(target, scope);
      const map = isOptional(value) ? value.orValue(null) : value;
      return entriesOf(map) !== undefined && valueAt(map, name) !== undefined;
    },
  };
}

/** Call this once the expression has been checked, which gives each operation its `handle`. */
export function correctOperations(root: ASTNode): void {
  for (const node of nodesOf(root)) {
    const isCall = node.op === "call" || node.op === "rcall";
    const [corrections, name] = isCall ? [FUNCTIONS, node.args[0] as string] : [OPERATORS, node.op];
    const handle = node.handle as ((...all: unknown[]) => unknown) | undefined;
    const correction = Object.hasOwn(corrections, name) && corrections[name];
    if (!handle || !correction) continue;
    // The library passes a call's operands as one list and an operator's one by one, and then two arguments of its own.
    node.handle = (...all: unknown[]) => {
      const own = all.splice(-2);
      const library = (...operands: unknown[]): unknown => handle(...(isCall ? [operands] : operands), ...own);
      const operands = isCall ? (all[0] as unknown[]) : all;
      try {
        return correction(operands, library) ?? library(...operands);
      } catch (error) {
        throw error instanceof RangeError ? new EvaluationError(error.message, node) : error;
      }
    };
  }
}
