// A sender's text, made fit for a terminal, a page or a shell.

// Control characters, line separators, and the marks that reorder what follows them.
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

export function safeLine(text: string): string {
  return text.replace(UNSAFE, escaped);
}

/** As `safeLine`, but lines and tabs stay. */
export function safeText(text: string): string {
  return text.replaceAll("\r\n", "\n").replace(UNSAFE, (c) => (c === "\n" || c === "\t" ? c : escaped(c)));
}

export function shellQuote(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
