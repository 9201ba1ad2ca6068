// Finds the members of JSON text without building the document: numbers keep their digits and keys their order,
// nothing recurses, and only what is unfolded costs anything.

/** The source text of a value, and of its key if the value is in an object. */
export interface Member {
  key?: string;
  text: string;
}

/** On longer text JSON.parse could freeze the tab, so each level is validated only when it is unfolded. */
const CHECKED_WHOLE = 1_000_000;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const SPACE = /[ \t\r\n]*/y;

/** Returns the trimmed text if it is one JSON object or array, and null otherwise. */
export function jsonContainer(whole: string): string | null {
  const text = whole.trim();
  if (!isContainer(text)) return null;
  try {
    if (text.length <= CHECKED_WHOLE) JSON.parse(text);
    return endOfValue(text, 0) === text.length ? text : null;
  } catch {
    return null;
  }
}

export function isContainer(text: string): boolean {
  return text[0] === "{" || text[0] === "[";
}

/** A container's first members, and whether it has more. Returns null for invalid JSON. */
export function membersOf(text: string, most: number): { members: Member[]; more: boolean } | null {
  const members: Member[] = [];
  const close = text[0] === "{" ? "}" : "]";
  let at = after(SPACE, text, 1);
  const take = (): string => {
    const start = at;
    const end = endOfValue(text, start);
    at = end < 0 ? text.length : after(SPACE, text, end);
    return text.slice(start, Math.max(start, end));
  };
  const skip = (mark: string): boolean => {
    const found = text[at] === mark;
    if (found) at = after(SPACE, text, at + 1);
    return found;
  };

  while (!skip(close)) {
    if (members.length > 0 && !skip(",")) return null;
    if (members.length === most) return { members, more: true };
    const key = close === "}" ? take() : undefined;
    if (key !== undefined && !(key.startsWith('"') && skip(":"))) return null;
    const value = take();
    if (!value) return null;
    members.push({ key, text: value });
  }
  return { members, more: false };
}

/** A string's value, with its escapes undone. */
export function unquoted(text: string): string {
  try {
    return text.includes("\\") ? JSON.parse(text) : text.slice(1, -1);
  } catch {
    return text;
  }
}

function endOfValue(text: string, start: number): number {
  if (!isContainer(text.charAt(start)) && text[start] !== '"') return after(SCALAR, text, start);
  let depth = 0;
  let quoted = false;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) at += Number(code === BACKSLASH);
    else if (code === 0x7b || code === 0x5b) depth++;
    else if (code === 0x7d || code === 0x5d) depth--;
    if (depth === 0 && !quoted) return at + 1;
  }
  return -1;
}

function after(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : -1;
}
