// Checking and evaluating CEL expressions.
import { type ASTNode, Environment, EvaluationError, type ParseResult, serialize } from "@marcbachmann/cel-js";
import { countNodes, countOperands } from "./cel/meter";
import { matchInLinearTime } from "./cel/patterns";
import { addMissingFunctions, correctOperations, correctSyntax } from "./cel/standard";
import { counted } from "./cel/steps";
import { timestampAt } from "./cel/times";
import { nodesOf } from "./cel/tree";
import { PayloadError } from "./error";
import { remembered } from "./memoize";

/** What an expression may read. `body` and `text` should be getters, so that only an expression that asks has the body read. */
export interface Variables {
  body: unknown;
  text: string;
  headers: Map<string, string>;
  query: Map<string, string>;
  event: Map<string, string | null>;
}

/** What evaluating gives when the expression reads a field or an item that the event does not have. */
export class Missing {
  constructor(readonly problem: string) {}
}

const MISSING_CODES: readonly string[] = ["no_such_key", "index_out_of_bounds", "optional_value_missing"];
const MESSAGE_LENGTH = 300;

/** For the mistakes that people bring from other languages, and from word processors. */
const ADVICE: [problem: RegExp, advice: string][] = [
  [/^Unknown variable/, 'There are body, text, headers, query and event: write body.action, and put text in "quotes"'],
  [/^Unexpected character: =/, "Compare with =="],
  [/^Unexpected character: [“”‘’]/, "Use straight quotes"],
  [/^Unexpected character: '/, "Join conditions with && or ||, and negate one with !"],
];

const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "%": (a, b) => a % b,
};

const environment = new Environment({
  enableOptionalTypes: true,
  homogeneousAggregateLiterals: false,
  limits: { maxAstNodes: 1000, maxDepth: 64 },
})
  .registerVariable("body", "dyn")
  .registerVariable("text", "string")
  .registerVariable("headers", "map<string, string>")
  .registerVariable("query", "map<string, string>")
  .registerVariable("event", "map<string, dyn>")
  .registerOperator("double % double", (a: number, b: number) => a % b)
  .registerFunction("timestamp(double): google.protobuf.Timestamp", (seconds: number) =>
    timestampAt(BigInt(Math.round(seconds * 1e6)) * 1000n),
  )
  // This only declares it. patterns.ts does the matching.
  .registerFunction("matches(string, string): bool", () => false);
addMissingFunctions(environment);

// JSON has one kind of number, so a body's 5 is a double, and `body.n + 1` mixes two types.
for (const [sign, calculate] of Object.entries(ARITHMETIC)) {
  const mixed = (a: number | bigint, b: number | bigint): number => calculate(Number(a), Number(b));
  environment.registerOperator(`double ${sign} int: double`, mixed);
  environment.registerOperator(`int ${sign} double: double`, mixed);
}
countNodes(environment);

const compile = remembered((source: string): { run: ParseResult; type?: string } => {
  const run = environment.parse(source);
  correctSyntax(run.ast, source, (literal) => environment.parse(literal).ast);
  const { error, type } = run.check();
  if (error) throw error;
  correctOperations(run.ast);
  countOperands(run.ast);
  matchInLinearTime(run.ast);
  return { run, type };
});

/** Says what is wrong with an expression, and where, or returns undefined. A condition must give true or false. */
export function problemWith(source: string, use: "condition" | "value"): string | undefined {
  try {
    const { type } = compile(source);
    if (use === "condition" && type !== "bool" && type !== "dyn") return `must give true or false, and gives ${type}`;
  } catch (error) {
    const problem = describe(error);
    return [problem, ADVICE.find(([pattern]) => pattern.test(problem))?.[1]].filter(Boolean).join(". ");
  }
  return undefined;
}

/** Whether a valid expression reads the variable `body`. */
export function readsBody(source: string): boolean {
  return nodesOf(compile(source).run.ast).some(({ op, args }) => op === "id" && args === "body");
}

/** The conditions that a valid expression joins with `&&`, each with the fields that it reads. */
export function conditionsIn(source: string): { condition: string; fields: string[] }[] {
  const split = (node: ASTNode): ASTNode[] => (node.op === "&&" ? node.args.flatMap(split) : [node]);
  return split(environment.parse(source).ast).map((part) => {
    const paths = nodesOf(part).filter(isField);
    const longest = paths.filter((path) => !paths.some(({ args }) => (args as unknown[])[0] === path));
    return { condition: serialize(part), fields: [...new Set(longest.map((path) => serialize(path)))] };
  });
}

function isField(node: ASTNode): boolean {
  if (node.op !== "." && node.op !== "[]") return false;
  const [holder, step] = node.args;
  const isFixed = typeof step === "string" || step.op === "value";
  return isFixed && (holder.op === "id" ? /^(body|headers|query|event)$/.test(holder.args) : isField(holder));
}

/** Throws a `PayloadError` if the expression errs or runs long. `report` gets the steps that it took. */
export function evaluate(
  source: string,
  variables: Variables,
  report: (steps: number) => void,
  maxSteps?: number,
): unknown | Missing {
  try {
    return counted(() => compile(source).run(variables), report, maxSteps);
  } catch (error) {
    if (error instanceof EvaluationError && MISSING_CODES.includes(error.code)) return new Missing(describe(error));
    throw error instanceof PayloadError ? error : new PayloadError(describe(error));
  }
}

// The library's own message draws the expression over several lines, and its summary may quote a sender's text.
function describe(error: unknown): string {
  const { summary, message, range } = error as Partial<EvaluationError>;
  const problem = (summary ?? message ?? "").slice(0, MESSAGE_LENGTH);
  return range ? `${problem}, at character ${range.start + 1}` : problem;
}
