// Bounds an expression's time and memory by counting steps. The CEL library has no such bound, so this file hooks into its
// evaluator and its syntax tree.
import { type ASTNode, type Environment, EvaluationError } from "@marcbachmann/cel-js";
import { PayloadError } from "../error";
import { entriesOf, parseValue } from "../value";
import { type Evaluator, type Node, nodesOf } from "./tree";

export const MAX_STEPS = 100_000;
const CHARACTERS_PER_STEP = 32;
/** Building an error that `||`, `&&` or a loop then passes over costs about this much. */
const ERROR_STEPS = 200;
const TIME_ZONE_STEPS = 2000;

let allowed = MAX_STEPS;
let stepsLeft = MAX_STEPS;

export function spend(steps: number): void {
  stepsLeft -= steps;
  if (stepsLeft < 0) throw new PayloadError(`It takes more than ${allowed} steps on this event`);
}

/** Runs one evaluation with a full allowance, and reports the steps that it took. */
export function counted<T>(evaluate: () => T, report: (steps: number) => void, maxSteps: number = MAX_STEPS): T {
  allowed = maxSteps;
  stepsLeft = maxSteps;
  try {
    return evaluate();
  } finally {
    report(maxSteps - Math.max(0, stepsLeft));
  }
}

/** Makes each evaluation of a node in this environment cost a step. */
export function countNodes(environment: Environment): void {
  // The library passes its evaluator to a function as `this`.
  environment.registerFunction("meter(): bool", function (this: Evaluator): boolean {
    const { run, tryEval } = Object.getPrototypeOf(this) as Evaluator;
    this.run = (node, scope) => {
      spend(1);
      return run.call(this, node, scope);
    };
    this.tryEval = (node, scope) => {
      const result = tryEval.call(this, node, scope);
      if (result instanceof Error) spend(ERROR_STEPS);
      return result;
    };
    // The deep type of a sender's value would be cached for ever, and is wrong for a list of mixed items.
    this.debugTypeDeep = this.debugType;
    return true;
  });
  counted(
    () => environment.evaluate("meter()"),
    () => {},
  );
}

/** Makes each operation of a checked expression pay for the size of its operands, before it runs. */
export function countOperands(root: ASTNode): void {
  for (const node of nodesOf(root)) countOperandsOf(node);
}

function countOperandsOf(node: Node): void {
  const loop = node.meta.alternate;
  if (loop) chargeBefore(loop, (range) => (Array.isArray(present(range, node)) ? 0 : sizeOf(range)));
  else if (node.op === "rcall" && node.args[0] === "json") node.handle = parseBytes;
  else if (node.op === "call" || node.op === "rcall") {
    const [name] = node.args;
    chargeBefore(node, (operands) => {
      if (node.op === "rcall") present((operands as unknown[])[0], node);
      return callCost(name, operands as unknown[]);
    });
  } else if (node.op === "==" || node.op === "!=") chargeBefore(node, comparisonCost);
  else if (node.op === "in") chargeBefore(node, membershipCost);
  else if (["+", "<", "<=", ">", ">="].includes(node.op)) chargeBefore(node, (a, b) => sizeOf(a) + sizeOf(b));
}

/** Senders write null for a field that they leave empty, so a method of null counts as a missing field. */
export function present(receiver: unknown, node: ASTNode): unknown {
  if (receiver !== null) return receiver;
  throw new EvaluationError({ code: "no_such_key", message: "The field is null", node } as never);
}

function chargeBefore(node: Node, cost: (first: unknown, second: unknown) => number): void {
  const { handle } = node;
  if (!handle) return;
  node.handle = (...operands) => {
    spend(cost(operands[0], operands[1]));
    return handle(...operands);
  };
}

export function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return value.length / CHARACTERS_PER_STEP;
  return Array.isArray(value) ? value.length : 4 * (entriesOf(value)?.length ?? 0);
}

/** It pays as it walks, so that measuring a large value is bounded too. */
function spendOnAll(value: unknown): number {
  spend(sizeOf(value));
  if (typeof value !== "object" || value === null) return 0;
  for (const item of Array.isArray(value) ? value : (entriesOf(value)?.map(([, one]) => one) ?? [])) spendOnAll(item);
  return 0;
}

function comparisonCost(a: unknown, b: unknown): number {
  return typeof a === typeof b && a !== null && b !== null ? spendOnAll(a) : 0;
}

function membershipCost(item: unknown, container: unknown): number {
  if (!Array.isArray(container)) return sizeOf(item);
  return typeof item === "object" ? spendOnAll(container) : container.length * (1 + sizeOf(item));
}

function callCost(name: string, [first, second, third]: unknown[]): number {
  if (name === "size" && Array.isArray(first)) return 0;
  if (name === "join" && Array.isArray(first)) return spendOnAll(first) + first.length * sizeOf(second);
  if (name === "replace") return sizeOf(first) * (2 + sizeOf(second)) + growthOf(first, second, third);
  if (first instanceof Date && second !== undefined) return TIME_ZONE_STEPS;
  // The library reads a duration with a pattern that backtracks.
  if (name === "duration") return (CHARACTERS_PER_STEP * sizeOf(first)) ** 3 / 100;
  // A search for one text in another can take the product of their lengths, and a split makes many texts.
  return sizeOf(first) * (name === "split" ? 8 : 1) + sizeOf(second) + sizeOf(first) * sizeOf(second);
}

/** The size of all that `replace` would put in. */
function growthOf(text: unknown, sought: unknown, replacement: unknown): number {
  if (typeof text !== "string" || typeof sought !== "string") return 0;
  spend(sizeOf(text) * sizeOf(sought));
  return (sought ? text.split(sought).length : text.length + 1) * (1 / 4 + sizeOf(replacement));
}

function parseBytes([bytes]: [unknown]): unknown {
  if (!(bytes instanceof Uint8Array)) throw new PayloadError("json() needs bytes, as in bytes(body.text).json()");
  spend(4 * sizeOf(bytes));
  return parseValue(Buffer.from(bytes).toString()) ?? null;
}
