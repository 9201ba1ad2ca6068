import { createInterface } from "node:readline/promises";

export function canPrompt(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

/** Asks on the terminal, and returns the trimmed answer. Ctrl-C and Ctrl-D give an empty one. */
export function prompt(question: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    terminal.question(question).then(
      (answer) => resolve(answer.trim()),
      () => resolve(""),
    );
  }).finally(() => terminal.close());
}
