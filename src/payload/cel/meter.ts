// Makes an expression pay for its steps. The CEL library counts none, so this file hooks into its evaluator and syntax tree.
import { type ASTNode, type Environment, EvaluationError } from "@marcbachmann/cel-js";
import { PayloadError } from "../error";
import { parseValue } from "../value";
import { callCost, comparisonCost, membershipCost, sizeOf } from "./costs";
import { counted, spend } from "./steps";
import { type Evaluator, type Node, nodesOf } from "./tree";

/** Building an error that `||`, `&&` or a loop then passes over costs about this much. */
const ERROR_STEPS = 200;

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

function parseBytes([bytes]: [unknown]): unknown {
  if (!(bytes instanceof Uint8Array)) throw new PayloadError("json() needs bytes, as in bytes(body.text).json()");
  spend(4 * sizeOf(bytes));
  return parseValue(Buffer.from(bytes).toString()) ?? null;
}
