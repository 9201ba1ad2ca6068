// Variables in a settings file. Text that looks like a variable and is none is refused, or it would be saved as a secret.

/** `${…}`, closed or not, or a shell's `$NAME`. A second `$` in front makes either one plain text. */
const VARIABLE = /\$(\$*)(\{[^}]*\}?)|(?<![\w$])\$(\$*)([A-Z_][A-Z\d_]*)\b/g;
/** How other tools and templates spell a value that is to be filled in. A secret is never one of these. */
const PLACEHOLDERS: RegExp[] = [
  /\{\{.*\}\}|\{(env:)?\w+\}|\$\(.+\)|\$\[\w+\]|<[\w .-]+>|<%.+%>|\[\[.+\]\]|%\(\w+\)s/i,
  /\$env:|\benv\[|process\.env|os\.environ/i,
  /(^|\s)(%[a-z_]\w+%|`.+`|(env|secret|file|ssm)[:.(]\S+|@@?\w+@@?)$/i,
  /%(?![\dA-F]{2})[A-Z_][A-Z\d_]+%|__[A-Z][A-Z\d_]*__/,
  /^((op|vault|sm|ref\+\w+):\/\/|ENC\[|arn:aws:(secretsmanager|ssm):|@[./~]|@[\w/-]+\.[a-z]+$)/,
  // A shell's variable in any letter case, or in capitals within a word. OData's `/$batch` and `$filter=` are none.
  /(?<![a-zA-Z\d$/])\$[a-zA-Z_]\w*(?![\w=])|(?<!\$)\$([A-Z_]{3}[A-Z\d_]*\b|\w*(token|secret|key)(?![\w=]))/,
];
const HOW = `Write \${NAME} for an environment variable`;

/** A value that is one whole variable. Which kind of value its text spells depends on the field that it stands in. */
export class WholeVariable {
  constructor(
    readonly name: string,
    readonly text: string,
  ) {}

  /** The number, boolean, list or object that the text spells in JSON. Otherwise the text. */
  get spelled(): unknown {
    try {
      return JSON.parse(/^(true|false)$/i.test(this.text) ? this.text.toLowerCase() : this.text);
    } catch {
      return this.text;
    }
  }
}

export function wholeVariableIn(text: string): string | undefined {
  return /^\$\{(\w+)(:-[^}]*)?\}$/.exec(text)?.[1];
}

/** The text with its variables filled in. `${?NAME}` is left for secrets.ts, and the names of unset ones go into `unset`. */
export function filledIn(text: string, isSecret: boolean, unset: Set<string>): string {
  const filled = text.replace(VARIABLE, (whole, escapesBraces, braces: string | undefined, escapesName, bareName) => {
    if (escapesBraces || escapesName) return whole.slice(1);
    const [, optional, name, fallback] = /^\{(\??)(\w+)(?::-([^}]*))?\}$/.exec(braces ?? "") ?? [];
    // The message does not quote the text, which may be a part of a secret.
    if (!name)
      throw new SyntaxError(
        `this ${bareName ? "$NAME" : `\${…}`} is no variable. ${HOW}, or double the $ for the text itself`,
      );
    if (fallback !== undefined && (optional || /\$|\{/.test(fallback)))
      throw new SyntaxError(`write \${${name}:-default}, where the default is plain text with no $ and no braces`);
    if (optional && !isSecret) throw new SyntaxError(`${whole} is only for a secret. Write \${${name}}`);
    if (optional && whole !== text)
      throw new SyntaxError(`${whole} must be a whole value. Within other text, write \${${name}}`);
    const value = optional ? whole : process.env[name]?.trim() || fallback;
    if (value === undefined) unset.add(name);
    return value ?? "";
  });
  if (isSecret && hasPlaceholder(text.replace(/\$\{\??\w+(?::-([^}]*))?\}/g, (_, fallback) => fallback || "value")))
    throw new SyntaxError(
      `this looks like a placeholder, and would be saved as it is. ${HOW}, also if this is the real value`,
    );
  return filled;
}

export function hasPlaceholder(secret: string): boolean {
  return PLACEHOLDERS.some((pattern) => pattern.test(secret));
}

/** Spells each text within `value`, keys too, so that reading it fills in no variable. */
export function escapeVariables<T>(value: T): T {
  if (typeof value === "string") return value.replace(VARIABLE, "$$$&") as T;
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(escapeVariables) as T;
  return Object.fromEntries(Object.entries(value).map(escapeVariables)) as T;
}
