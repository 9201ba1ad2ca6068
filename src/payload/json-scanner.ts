// Checks JSON bytes, and finds where their values lie. It runs in browsers too.

/** Called for each member of a container. In an array, the key's offsets are -1. */
export type Visit = (keyStart: number, keyEnd: number, start: number, end: number) => void;

const MAX_DEPTH = 256;
export const BAD = -1;
export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
export const OPEN_OBJECT = 0x7b;
export const OPEN_ARRAY = 0x5b;
const CLOSE_OBJECT = 0x7d;
const CLOSE_ARRAY = 0x5d;
const ESCAPE = /^(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/;

export const opens = (byte: number | undefined): boolean => byte === OPEN_OBJECT || byte === OPEN_ARRAY;

export function skipSpace(bytes: Uint8Array, at: number): number {
  let byte = bytes[at];
  while (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09) byte = bytes[++at];
  return at;
}

function skipString(bytes: Uint8Array, at: number): number {
  for (let i = at + 1, { length } = bytes; i < length; i++) {
    const byte = bytes[i] as number;
    if (byte > QUOTE && byte !== BACKSLASH) continue;
    if (byte === QUOTE) return i + 1;
    if (byte < 0x20) return BAD;
    if (byte !== BACKSLASH) continue;
    const next = bytes[++i];
    const common = next === QUOTE || next === BACKSLASH || next === 0x6e || next === 0x2f;
    if (!common && !ESCAPE.test(String.fromCharCode(...bytes.subarray(i, i + 5)))) return BAD;
  }
  return BAD;
}

function skipDigits(bytes: Uint8Array, at: number): number {
  let end = at;
  while ((bytes[end] ?? 0) >= 0x30 && (bytes[end] ?? 0) <= 0x39) end++;
  return end > at ? end : BAD;
}

function skipNumber(bytes: Uint8Array, at: number): number {
  if (bytes[at] === 0x2d) at++;
  at = bytes[at] === 0x30 ? at + 1 : skipDigits(bytes, at);
  if (at !== BAD && bytes[at] === 0x2e) at = skipDigits(bytes, at + 1);
  if (at === BAD || (bytes[at] !== 0x65 && bytes[at] !== 0x45)) return at;
  return skipDigits(bytes, bytes[at + 1] === 0x2b || bytes[at + 1] === 0x2d ? at + 2 : at + 1);
}

function skipWord(bytes: Uint8Array, at: number, word: string): number {
  for (let i = 1; i < word.length; i++) if (bytes[at + i] !== word.charCodeAt(i)) return BAD;
  return at + word.length;
}

function skipScalar(bytes: Uint8Array, at: number): number {
  const byte = bytes[at];
  if (byte === QUOTE) return skipString(bytes, at);
  if (byte === 0x74) return skipWord(bytes, at, "true");
  if (byte === 0x66) return skipWord(bytes, at, "false");
  if (byte === 0x6e) return skipWord(bytes, at, "null");
  return skipNumber(bytes, at);
}

/** Checks the container that opens at `at`, and returns where it ends. It does not recurse, so any depth is safe. */
export function walk(bytes: Uint8Array, at: number, visit?: Visit, maxDepth: number = MAX_DEPTH): number {
  if (!opens(bytes[at])) return BAD;
  // `closer` ends the innermost open container, and `outer` holds the closers to go back to.
  const outer: number[] = [];
  let closer = BAD;
  let keyStart = -1;
  let keyEnd = -1;
  let start = at;
  for (;;) {
    if (closer === CLOSE_OBJECT) {
      const end = bytes[at] === QUOTE ? skipString(bytes, at) : BAD;
      if (end === BAD) return BAD;
      if (outer.length === 1) {
        keyStart = at;
        keyEnd = end;
      }
      at = skipSpace(bytes, end);
      if (bytes[at] !== 0x3a) return BAD;
      at = skipSpace(bytes, at + 1);
    }
    if (outer.length === 1) start = at;

    if (opens(bytes[at])) {
      if (outer.push(closer) > maxDepth) return BAD;
      closer = bytes[at] === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY;
      at = skipSpace(bytes, at + 1);
      if (bytes[at] !== closer) continue;
    } else {
      const end = skipScalar(bytes, at);
      if (end === BAD) return BAD;
      if (outer.length === 1) visit?.(keyStart, keyEnd, start, end);
      at = skipSpace(bytes, end);
    }

    while (bytes[at] === closer) {
      closer = outer.pop() as number;
      if (outer.length === 0) return at + 1;
      if (outer.length === 1) visit?.(keyStart, keyEnd, start, at + 1);
      at = skipSpace(bytes, at + 1);
    }
    if (bytes[at] !== 0x2c) return BAD;
    at = skipSpace(bytes, at + 1);
  }
}
