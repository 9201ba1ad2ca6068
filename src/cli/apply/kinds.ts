// A variable holds text. Where a field takes another kind of value, the text is read as that kind.
import type * as z from "zod";
import { examine, type Mistake } from "../../protocol/check";
import { WholeVariable } from "./variables";

interface Slot {
  path: string;
  variable: WholeVariable;
  set(value: unknown): void;
}

/** Checks a file's value, and puts each variable's value in its place. `keysOf` gives a mistake's path in the file. */
export function examineWithVariables<T extends z.ZodType>(
  schema: T,
  file: unknown,
  keysOf: (path: PropertyKey[]) => PropertyKey[],
): ReturnType<typeof examine<T>> {
  const slots = slotsIn(file, "");
  // As in a shell, `${NAME:-}` stands for nothing. In a list that would widen a filter, so there it stays, and is refused.
  for (const { path, variable, set } of slots) set(variable.text || (/ \d+ $/.test(path) ? "" : undefined));
  const pathOf = ({ path }: Mistake): string => ` ${keysOf(path).join(" ")} `;
  let untried = slots.filter(({ variable }) => variable.spelled !== variable.text);
  for (;;) {
    const checked = examine(schema, file);
    if (!checked.mistakes) return checked;
    const paths = checked.mistakes.filter(({ isWrongKind }) => isWrongKind).map(pathOf);
    const misread = untried.filter(({ path }) => paths.some((one) => path.startsWith(one)));
    if (misread.length === 0) {
      const named = (mistake: Mistake): Mistake => {
        const name = slots.find(({ path }) => pathOf(mistake).startsWith(path))?.variable.name;
        const problem = mistake.problem.replace(/, and not text\. Leave out the quotes$/, "");
        return name ? { ...mistake, problem: `${problem}. Its value is from the variable ${name}` } : mistake;
      };
      return { mistakes: checked.mistakes.map(named) };
    }
    for (const { variable, set } of misread) set(variable.spelled);
    untried = untried.filter((slot) => !misread.includes(slot));
  }
}

function slotsIn(holder: unknown, path: string): Slot[] {
  if (typeof holder !== "object" || holder === null) return [];
  return Object.entries(holder).flatMap(([key, value]) =>
    value instanceof WholeVariable
      ? { path: `${path} ${key} `, variable: value, set: (next) => Reflect.set(holder, key, next) }
      : slotsIn(value, `${path} ${key}`),
  );
}
