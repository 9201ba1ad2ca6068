import { namesIn, partsOf } from "./braces";
import type { Message } from "./message";
import { listOf, type OneOrMore, type Piece, type Place, type Template } from "./scheme";

export const placesIn = (template: Template): Place[] => namesIn(template).filter((name) => name.includes(":"));

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Fills in a template, or returns undefined if a value is missing. Filled-in values are never parsed as templates. */
export function fill<T extends Piece>(
  template: Template,
  lookUp: (name: string) => T | undefined,
): (T | string)[] | undefined {
  const pieces: (T | string)[] = [];
  const parts = partsOf(template);
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index] as string;
    const piece = index % 2 === 0 ? part : lookUp(part);
    if (piece === undefined) return undefined;
    if (piece.length > 0) pieces.push(piece);
  }
  return pieces;
}

/** The text of the first template whose places are all present. */
export function firstText(
  templates: OneOrMore<Template> | undefined,
  message: Pick<Message, "read">,
): string | undefined {
  for (const template of listOf(templates)) {
    const text = fill(template, (place) => message.read(place))?.join("");
    if (text?.trim()) return text;
  }
  return undefined;
}

/** The reverse of `fill`: the value that each place must have for the template to read as `text`. */
export function matchTemplate(template: Template, text: string): [Place, string][] | undefined {
  const pattern = partsOf(template).map((part, index) => (index % 2 === 0 ? escapeRegExp(part) : "(.+?)"));
  const match = new RegExp(`^${pattern.join("")}$`, "s").exec(text);
  return match ? namesIn(template).map((place, index) => [place, match[index + 1] ?? ""]) : undefined;
}
