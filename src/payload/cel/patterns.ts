// `matches`, on RE2. The library's own uses a RegExp, which backtracks.
// `re2()` is not RE2's public interface, so package.json pins its version, and test/payload/re2.test.ts fails if it moves.
import { RE2JS } from "@bufbuild/re2";
import { type ASTNode, ParseError } from "@marcbachmann/cel-js";
import { PayloadError } from "../error";
import { sizeOf } from "./costs";
import { present } from "./meter";
import { spend } from "./steps";
import { type Node, nodesOf } from "./tree";

const MAX_PATTERN_SIZE = 1000;
/** A pattern caches a state of about 1 KB for each new situation that it meets. */
const MAX_PATTERN_STATES = 256;
/** A sender may choose a pattern that is worked out for each event, so compiling one is bounded and paid for. */
const MAX_COMPUTED_LENGTH = 256;
const COMPILE_STEPS = 5000;

/** Throws if a pattern that is written out is not valid. */
export function matchInLinearTime(root: ASTNode): void {
  for (const node of nodesOf(root)) {
    if ((node.op !== "call" && node.op !== "rcall") || node.args[0] !== "matches") continue;
    const argument = (node.args.at(-1) as Node[]).at(-1) as Node;
    const written = argument.op === "value" && compile(String(argument.args), argument);
    node.handle = ([text, source]: unknown[]): boolean => {
      present(text, node);
      if (typeof text !== "string" || typeof source !== "string") throw new PayloadError("matches() needs text");
      const pattern = written || compileComputed(source, argument);
      spend(pattern.re2().prog.numInst() * (1 + 2 * sizeOf(text)));
      return pattern.test(text);
    };
  }
}

function compileComputed(source: string, node: ASTNode): RE2JS {
  spend(COMPILE_STEPS);
  if (source.length <= MAX_COMPUTED_LENGTH) return compile(source, node);
  throw new ParseError(`A pattern that is not written out may have ${MAX_COMPUTED_LENGTH} characters`, node);
}

function compile(source: string, node: ASTNode): RE2JS {
  let pattern: RE2JS;
  try {
    pattern = new RE2JS(source);
  } catch (error) {
    throw new ParseError(`The pattern is not RE2: ${(error as Error).message}`, node);
  }
  if (pattern.re2().prog.numInst() > MAX_PATTERN_SIZE)
    throw new ParseError("The pattern is too large. Use smaller counts in {…}", node);
  pattern.re2().dfa.stateLimit = MAX_PATTERN_STATES;
  return pattern;
}
