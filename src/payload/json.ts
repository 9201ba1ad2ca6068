// Finds values in JSON bytes without building the document, so a large body costs no memory and a number stays exact.

import { BACKSLASH, BAD, OPEN_ARRAY, OPEN_OBJECT, opens, QUOTE, skipSpace, type Visit, walk } from "./json-scanner";

/** Where a value lies in the bytes. */
export interface Span {
  start: number;
  end: number;
}

const SHORT = 32;

export function decode(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // Keys and event types are short and ASCII, and those are quicker without a call into the runtime.
  let text = "";
  for (let at = start; end - start <= SHORT && at < end && (bytes[at] as number) < 0x80; at++) {
    text += String.fromCharCode(bytes[at] as number);
  }
  return text.length === end - start
    ? text
    : Buffer.from(bytes.buffer, bytes.byteOffset + start, end - start).toString();
}

/** Whether the quoted key at these offsets spells `name`. Plain ASCII is compared without decoding it. */
function keyIs(bytes: Uint8Array, start: number, end: number, name: string): boolean {
  for (let i = start + 1; i < end - 1; i++) {
    const byte = bytes[i] as number;
    if (byte === BACKSLASH || byte > 0x7f) return JSON.parse(decode(bytes, start, end)) === name;
    if (byte !== name.charCodeAt(i - start - 1)) return false;
  }
  return end - start - 2 === name.length;
}

/** A path passes through at most this many lists, because each costs another walk through all that it holds. */
export const MAX_LISTS = 8;

function startOf(bytes: Uint8Array): number {
  return skipSpace(bytes, bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0);
}

/** Whether the bytes begin as an object or a list does. */
export function mayBeJson(bytes: Uint8Array): boolean {
  return opens(bytes[startOf(bytes)]);
}

export const isIndex = (step: string): boolean => /^\d+$/.test(step);

/** Whether a path's step is `*` or `[]`, which stand for every item of a list. */
export const isEveryItem = (step: string): boolean => step === "*" || step === "";

type Member = Parameters<Visit>;
const MAX_REMEMBERED = 256;

export class JsonDocument {
  private bytesWalked = 0;

  private constructor(
    private readonly bytes: Uint8Array,
    readonly root: Span,
    /** The top-level members, noted while checking, unless there are very many. */
    private readonly members: Member[] | undefined,
  ) {}

  /** Undefined unless the bytes are one whole object or array. */
  static of(bytes: Uint8Array): JsonDocument | undefined {
    const start = startOf(bytes);
    const members: Member[] = [];
    const end = walk(bytes, start, (...member) => {
      if (members.length <= MAX_REMEMBERED) members.push(member);
    });
    if (end === BAD || skipSpace(bytes, end) !== bytes.length) return undefined;
    return new JsonDocument(bytes, { start, end }, members.length > MAX_REMEMBERED ? undefined : members);
  }

  /** How many bytes lookups have walked through since the last call. */
  takeBytesWalked(): number {
    const { bytesWalked } = this;
    this.bytesWalked = 0;
    return bytesWalked;
  }

  private each(container: Span, visit: Visit): void {
    if (container === this.root && this.members) for (const member of this.members) visit(...member);
    else {
      this.bytesWalked += container.end - container.start;
      walk(this.bytes, container.start, visit);
    }
  }

  /** Of two equal keys the last counts, as it does for the handler's `JSON.parse`. */
  find(steps: string[], from: Span = this.root): Span | undefined {
    const [step, ...rest] = steps;
    if (step === undefined) return from;
    const wanted = isIndex(step) ? Number(step) : -1;
    let found: Span | undefined;
    let index = 0;
    this.each(from, (keyStart, keyEnd, start, end) => {
      if (keyStart < 0 ? index++ === wanted : keyIs(this.bytes, keyStart, keyEnd, step)) found = { start, end };
    });
    return found && this.find(rest, found);
  }

  /** Visits each value at a path that passes through lists. A list at the path's end is visited, and then its items. */
  findAll(steps: string[], visit: (found: Span) => void, from: Span = this.root, lists: number = 0): void {
    const [step = "", ...rest] = steps;
    if (steps.length === 0) visit(from);
    if (this.kindOf(from) === "list" && !isIndex(step)) {
      const inside = isEveryItem(step) ? rest : steps;
      if (lists < MAX_LISTS) this.forEachItem(from, (item) => this.findAll(inside, visit, item, lists + 1));
    } else if (steps.length > 0) {
      const next = this.find([step], from);
      if (next) this.findAll(rest, visit, next, lists);
    }
  }

  forEachItem(list: Span, visit: (item: Span, index: number) => void): void {
    let index = 0;
    this.each(list, (_keyStart, _keyEnd, start, end) => visit({ start, end }, index++));
  }

  kindOf({ start }: Span): "object" | "list" | "null" | "scalar" {
    const first = this.bytes[start];
    return first === OPEN_OBJECT ? "object" : first === OPEN_ARRAY ? "list" : first === 0x6e ? "null" : "scalar";
  }

  /** The value's own JSON. */
  written({ start, end }: Span): string {
    return decode(this.bytes, start, end);
  }

  /** Whether the array has items, and each passes. */
  every(array: Span | undefined, test: (item: Span) => boolean): boolean {
    if (!array || this.bytes[array.start] !== OPEN_ARRAY) return false;
    let passed: boolean | undefined;
    this.each(array, (_keyStart, _keyEnd, start, end) => {
      passed = passed !== false && test({ start, end });
    });
    return passed === true;
  }

  keys(): string[] {
    const named = this.members?.filter(([keyStart]) => keyStart >= 0) ?? [];
    return named.map(([keyStart, keyEnd]) => JSON.parse(decode(this.bytes, keyStart, keyEnd)));
  }

  /** A string's value, or a number or boolean as written. Null and containers have no text. */
  text(span: Span | undefined): string | undefined {
    if (!span || this.kindOf(span) !== "scalar") return undefined;
    return this.bytes[span.start] === QUOTE ? JSON.parse(this.written(span)) : this.written(span);
  }
}
