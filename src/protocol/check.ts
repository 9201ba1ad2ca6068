// Checks input against a schema, and words what is wrong so that it names the field.
import type * as z from "zod";
import { invalid, RelayError } from "./errors";
import { LIMITS } from "./limits";
import { type AgentFrame, agentFrame } from "./schemas/events";
import { wordIssue } from "./wording";

/** One thing that is wrong with an input, and the path to the field that has it. */
export interface Mistake {
  path: PropertyKey[];
  problem: string;
  /** The value is of another kind than the field takes. */
  isWrongKind?: boolean;
}

/** Returns the checked input, or else every mistake in it. */
export function examine<T extends z.ZodType>(
  schema: T,
  input: unknown,
): { data: z.output<T>; mistakes?: undefined } | { mistakes: Mistake[] } {
  const result = schema.safeParse(input, { error: wordIssue });
  return result.success ? result : { mistakes: result.error.issues.map((issue) => explain(issue, [])) };
}

export function check<T extends z.ZodType>(schema: T, input: unknown, parentPath: PropertyKey[] = []): z.output<T> {
  const result = examine(schema, input);
  if (!result.mistakes) return result.data;
  const { path, problem } = result.mistakes[0] as Mistake;
  throw invalid([...parentPath, ...path].join(".").slice(0, 200) || "body", problem);
}

export function checkFrame(text: string): AgentFrame {
  try {
    return check(agentFrame, parseJson(text));
  } catch (error) {
    throw new RelayError(400, "invalid_frame", (error as Error).message);
  }
}

/** What a reviver may learn of a value's own spelling. */
export type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

/** A whole number that is too long for JavaScript becomes text, with every digit. */
export const keepDigits: Reviver = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) ? context?.source : value;

export function parseJson(text: string, reviver?: Reviver): unknown {
  if (nestsDeeperThan(text, LIMITS.jsonDepth)) throw invalid("body", `the JSON nests over ${LIMITS.jsonDepth} deep`);
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ""), reviver);
  } catch (error) {
    // The parser's own message quotes the text, which may hold a secret.
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    throw new RelayError(400, "invalid_json", `body: not valid JSON${position ? `, at character ${position}` : ""}`);
  }
}

function nestsDeeperThan(text: string, limit: number): boolean {
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === '"') quoted = !quoted;
    else if (quoted) at += Number(character === "\\");
    else if (character === "}" || character === "]") depth -= 1;
    else if ((character === "{" || character === "[") && ++depth > limit) return true;
  }
  return false;
}

function explain(issue: z.core.$ZodIssue, parentPath: PropertyKey[]): Mistake {
  const path = [...parentPath, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    return { path: [...path, issue.keys[0] as string], problem: "is not a known field" };
  }
  if (issue.code === "invalid_key") return explain(issue.issues[0] as z.core.$ZodIssue, path);
  if (issue.code === "invalid_union") {
    // Where one alternative got past the value's outline, its complaint is the useful one.
    const deep = issue.errors
      .flatMap((errors) => errors.slice(0, 1))
      .filter((first) => first.path.length > 0 || /^(unrecognized_keys|too_)/.test(first.code));
    if (deep.length === 1) return explain(deep[0] as z.core.$ZodIssue, path);
  }
  return { path, problem: issue.message, isWrongKind: /^invalid_(type|union|value)$/.test(issue.code) };
}
