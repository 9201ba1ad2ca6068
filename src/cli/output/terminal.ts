// All terminal output passes through here, so that escape codes in a sender's text cannot control the terminal.
import { stripVTControlCharacters } from "node:util";
import { safeLine, safeText } from "../../client/safe-text";

export { safeLine, safeText };

const COLOURS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Colour = keyof typeof COLOURS;

/** `JSON.stringify`, but it also escapes the control characters that `JSON.stringify` leaves as they are. */
export function safeJson(value: unknown, indent?: number): string {
  return safeText(JSON.stringify(value, null, indent));
}

export function paint(colour: Colour, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const wanted = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== "0" : stream.isTTY && TERM !== "dumb");
  return wanted ? `\x1b[${COLOURS[colour]}m${text}\x1b[0m` : text;
}

export function visibleLength(text: string): number {
  return stripVTControlCharacters(text).length;
}

let progressShown = false;

/** Shows a status line on stderr, which the next one replaces. It prints nothing unless stderr is a terminal. */
export function progress(text: string): void {
  if (!process.stderr.isTTY || (!text && !progressShown)) return;
  process.stderr.write(`\r\x1b[K${paint("dim", safeLine(text), process.stderr)}`);
  progressShown = text !== "";
}

/** Writes to stdout, and resolves when the operating system has accepted the data. */
export function write(data: string | Uint8Array): Promise<void> {
  progress("");
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) => (error ? reject(error) : resolve()));
  });
}

export function note(text: string, colour?: Colour): void {
  progress("");
  process.stderr.write(`${colour ? paint(colour, safeText(text), process.stderr) : safeText(text)}\n`);
}

export function warn(text: string): void {
  note(`Warning: ${text}`, "yellow");
}
