// Undoing the escapes of JSON, URLs and XML, so that a search finds text however it was spelt.
import { percentDecoded } from "../../payload/form";
import { textOf } from "../../payload/text";
import type { Budget } from "../queue/budget";

/** Undoing an escape costs about as much as looking through this many bytes. */
const ESCAPE_BYTES = 32;
/** A form may hold JSON that holds a URL. */
const MAX_LAYERS = 3;
const ESCAPE =
  /\\(?:u[\da-fA-F]{4}|["\\/bfnrt])|(?:%[\da-fA-F]{2})+|&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|amp|lt|gt|quot|apos);/g;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
/** Stands for a backslash that is text, as in `CORP\tom`, so that no later layer takes it for an escape. Unicode never assigns it. */
const PLAIN_BACKSLASH = "\uFDD0";
const QUERY_VALUE = /=[^\s"'<>#&=?]*/g;

/** The text itself, and then the text with one more layer of escapes undone each time. */
export function* layersOf(text: string, budget?: Budget): Generator<string> {
  yield text;
  for (let layer = 0, before = text; layer < MAX_LAYERS; layer++) {
    const after = withoutOneLayer(before, budget);
    if (after === before) return;
    yield after.replaceAll(PLAIN_BACKSLASH, "\\");
    before = after;
  }
}

/** The text with all its escapes undone. In a URL's value that has `%XX`, a `+` is an escape too, of a space. */
export function unescapedText(text: string, budget?: Budget): string {
  const spaced = (value: string): string => (/%[\da-f]{2}/i.test(value) ? value.replaceAll("+", " ") : value);
  const mayHaveSpaces = text.includes("+") && text.includes("%");
  return [...layersOf(mayHaveSpaces ? text.replace(QUERY_VALUE, spaced) : text, budget)].at(-1) as string;
}

function withoutOneLayer(text: string, budget?: Budget): string {
  // The last quote tells where a backslash stands: in no string, in a JSON string, or in one within another.
  let depth: "none" | "string" | "nested" = "none";
  let lookedTo = 0;
  return text.replace(ESCAPE, (escaped, at: number) => {
    budget?.spendBytes(ESCAPE_BYTES + escaped.length);
    if (text.slice(lookedTo, at).includes('"')) depth = "string";
    lookedTo = at + escaped.length;
    if (escaped === '\\"') depth = "nested";
    if (depth === "none" && /^\\[^u/]/.test(escaped)) return escaped;
    return escaped === "\\\\" && depth === "string" ? PLAIN_BACKSLASH : unescaped(escaped);
  });
}

/** What only looks like an escape, as in "100%fair", stays as it is. */
function unescaped(escaped: string): string {
  if (escaped.startsWith("\\")) return JSON.parse(`"${escaped}"`) as string;
  if (escaped.startsWith("%")) {
    const text = textOf(percentDecoded(new TextEncoder().encode(escaped)));
    return text.replaceAll("\uFFFD", "") ? text : escaped;
  }
  const name = escaped.slice(1, -1);
  const point = Number(name.replace(/^#x/i, "0x").replace("#", ""));
  return ENTITIES[name] ?? (point <= 0x10ffff ? String.fromCodePoint(point) : escaped);
}
