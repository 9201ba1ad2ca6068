// The relay's texts are read on the command line, in the dashboard and by models, and not all of those can type a command.
// So a sentence is whole without its command, which follows in a form that a reader's tool can take out.

/** The command for a step, to put after the words for that step. */
export function command(words: string): string {
  return `(\`hookhold ${words}\`)`;
}

export function withoutCommands(text: string): string {
  return replaceCommands(text, () => undefined);
}

/** Puts a reader's own way of taking a step in each command's place. A command that has none is taken out. */
export function replaceCommands(text: string, otherWay: (words: string) => string | undefined): string {
  return text.replace(/ \(`hookhold ([^`]*)`\)/g, (_, words: string) => {
    const way = otherWay(words);
    return way ? ` (${way})` : "";
  });
}

/** Joins the warnings that apply into one. Returns undefined if none does. */
export function warningOf(...warnings: (string | false | null | undefined)[]): string | undefined {
  return warnings.filter(Boolean).join(" ") || undefined;
}
