// Telling a whole value from a part of a longer one, and showing a match among its neighbours.

/** How many characters on each side of a match are shown with it. */
export const CONTEXT = 40;

const WORD = String.raw`[\p{L}\p{N}\p{M}_]`;
/** These scripts put no space between words, so they touch an address or an id without being part of it. */
const UNSPACED: string[] = ["Han", "Hiragana", "Katakana", "Hangul", "Thai"].map((name) => `\\p{scx=${name}}`);

/** Which ends of a text are cuts in a longer one. What stands near a cut is judged in the next piece, or was in the last. */
export interface Cuts {
  atStart?: boolean;
  atEnd?: boolean;
}

/** A value that is no part of a longer word, number, id or address: `ann@x.com` is not in `jo.ann@x.com` or `ann@x.com.au`. */
export class WholeValue {
  private readonly pattern: RegExp;
  private readonly joinsBefore: RegExp;
  private readonly joinsAfter: RegExp;

  constructor(value: string) {
    // URLs spell a space as `+`, and not every sender escapes a real `+`.
    const source = value
      .replace(/[\\^$.*?()[\]{}|]/g, "\\$&")
      .replace(/[\s+]/g, (_, at) => (at === 0 ? String.raw`(?:\+|(?<==) )` : String.raw`[\s+]`));
    this.pattern = new RegExp(source, "giu");
    const characters = [...value];
    this.joinsBefore = new RegExp(`${continuing(characters[0])}[.+@'-]?$`, "u");
    this.joinsAfter = new RegExp(`^[.+@-]?${continuing(characters.at(-1))}`, "u");
  }

  in(text: string, { atStart, atEnd }: Cuts): string | undefined {
    for (const { 0: found, index: start } of text.matchAll(this.pattern)) {
      const end = start + found.length;
      if ((atStart && start < CONTEXT) || (atEnd && end > text.length - CONTEXT)) continue;
      // Underscores on both sides are Slack's and Markdown's italics.
      const marks = Number(text[start - 1] === "_" && text[end] === "_");
      const [before, after] = [text.slice(Math.max(0, start - 4), start - marks), text.slice(end + marks, end + 4)];
      if (!this.joinsBefore.test(before) && !this.joinsAfter.test(after)) return around(text, start, end);
    }
    return undefined;
  }
}

/** The pattern of a character that would make a longer value of one that ends in `edge`. Nothing continues punctuation. */
function continuing(edge: string = ""): string {
  if (!new RegExp(WORD, "u").test(edge)) return "(?!)";
  const own = UNSPACED.filter((script) => new RegExp(script, "u").test(edge));
  return own.length > 0 ? `(?=${WORD})[${own.join("")}]` : `(?![${UNSPACED.join("")}])${WORD}`;
}

export function around(text: string, start: number, end: number): string {
  const shown = text.slice(Math.max(0, start - CONTEXT), end + CONTEXT).replace(/\p{Surrogate}/gu, "");
  return `${start > CONTEXT ? "…" : ""}${shown}${end + CONTEXT < text.length ? "…" : ""}`;
}
