// Finds the members of JSON text without building the document, so numbers keep their digits and keys their order.
import { type Visit, walk } from "../../payload/json-scanner";
import { textOf } from "../../payload/text";

/** The source text of a value, and of its key if the value is in an object. */
export interface Member {
  key?: string;
  text: string;
}

/** Each level costs the scanner memory, and a body can be 25 MiB of brackets. */
const MAX_DEPTH = 1_000_000;

/** Returns the trimmed text if it is one JSON object or array, and null otherwise. */
export function jsonContainer(whole: string): string | null {
  const text = whole.trim();
  return membersOf(text, 0) && text;
}

export function isContainer(text: string): boolean {
  return text[0] === "{" || text[0] === "[";
}

/** A container's first members, and whether it has more. Returns null for invalid JSON. */
export function membersOf(text: string, most: number): { members: Member[]; more: boolean } | null {
  const bytes = new TextEncoder().encode(text);
  const between = (start: number, end: number): string => textOf(bytes.subarray(start, end));
  const found = { members: [] as Member[], more: false };
  const note: Visit = (keyStart, keyEnd, start, end) => {
    if (found.members.length === most) found.more = true;
    else found.members.push({ key: keyStart < 0 ? undefined : between(keyStart, keyEnd), text: between(start, end) });
  };
  return walk(bytes, 0, note, MAX_DEPTH) === bytes.length ? found : null;
}

/** A string's value, with its escapes undone. */
export function unquoted(text: string): string {
  return JSON.parse(text);
}
