// The syntax of a field path.
import { remembered } from "./memoize";

const IN_QUOTES = String.raw`"(?:[^"\\]|\\.)*"`;
/** A key in quotes is one step, whatever it holds: `a["b.c"]`, `a['b.c']`, or `a."b.c"` as jq has it. */
const QUOTED_STEP = new RegExp(String.raw`(\.?\[\s*(?:${IN_QUOTES}|'[^']*')\s*\]|(?:^|\.)${IN_QUOTES}(?=[.[]|$))`);

/** `a.b`, `.a.b`, `$.a.b`, `a[0].b` and `a[b]` are all ways that people write a path. */
export const stepsOf = remembered((path: string): string[] =>
  path
    .replace(/^\$(?=[.[])/, "")
    .split(QUOTED_STEP)
    .flatMap((piece, index) => (index % 2 === 1 ? keyIn(piece) : piece ? plainSteps(piece) : [])),
);

/** The items of a list as people type it. A comma within the quotes of a path's key separates nothing. */
export function splitAtCommas(typed: string): string[] {
  const items = typed.match(new RegExp(String.raw`(?:\[${IN_QUOTES}\]|\['[^']*'\]|[^,])+`, "g")) ?? [];
  return items.map((item) => item.trim()).filter(Boolean);
}

/** Splits `path=value` at the first `=` that is not within the quotes of a key. */
export function splitAtEquals(typed: string): [path: string, value: string] | undefined {
  const [, path, value = ""] =
    new RegExp(String.raw`^((?:\[${IN_QUOTES}\]|\['[^']*'\]|[^=])*)=(.*)$`, "s").exec(typed) ?? [];
  return path?.trim() ? [path.trim(), value] : undefined;
}

function keyIn(step: string): string {
  return step.replace(/^[^"']*["']|["'][^"']*$/g, "").replace(/\\(["\\])/g, "$1");
}

function plainSteps(path: string): string[] {
  return path
    .replace(/\[([^\]]*)\]/g, ".$1")
    .replace(/^\./, "")
    .split(".");
}
