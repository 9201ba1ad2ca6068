// A key as the text of a field, and back: paths with commas between them, or `=` and an expression.
import type { Key } from "../../protocol/schemas/common";
import type { Typed } from "./typed";

export const KEY_HINT = "Fields with commas between, or = and a CEL expression.";

export function keyText(key: Key | undefined): string {
  return typeof key === "object" && "expr" in key ? `= ${key.expr}` : [key ?? []].flat().join(", ");
}

export function keyIn(typed: Typed, name: string): Key | undefined {
  const text = typed.text(name);
  if (text?.startsWith("=")) return { expr: text.slice(1).trim() };
  const paths = typed.list(name);
  return paths.length > 1 ? paths : paths[0];
}
