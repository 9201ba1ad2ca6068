import type { GlobalFlags } from "../options/flags";
import type { SecretFlags } from "../options/input";
import { type Colour, note, paint, safeJson, safeLine, visibleLength, write } from "./terminal";

const STATE_COLOURS: Record<string, Colour> = {
  delivered: "green",
  connected: "green",
  ok: "green",
  receiving: "green",
  pending: "yellow",
  waiting: "yellow",
  matched: "green",
  timed_out: "red",
  verifying: "yellow",
  awaiting_secret: "yellow",
  retrying: "red",
  rejecting: "red",
  auto_disabled: "red",
  paused: "yellow",
  failing: "red",
  failed: "red",
  verification_failed: "red",
  disabled: "red",
  skipped: "dim",
};
const WIDEST_CELL = 72;

function text(value: unknown): string {
  if (value === null || value === undefined) return "-";
  return safeLine(typeof value === "object" ? JSON.stringify(value) : String(value));
}

export function printJson(value: unknown): Promise<void> {
  return write(`${safeJson(value, process.stdout.isTTY ? 2 : undefined)}\n`);
}

/** Prints one object, with a field on each line or as JSON. */
export async function printRecord(flags: GlobalFlags & SecretFlags, record: object): Promise<void> {
  // The session's client has queued the warning.
  const { warning: _, ...fields } = record as { warning?: string | null; secret?: string; token?: string };
  if (flags.json) {
    await printJson(record);
  } else {
    // A secret that the user gave is not printed back, to keep it off screens and out of CI logs.
    if (flags.secret || flags.secretStdin || flags.secretEnv) fields.secret = undefined;
    const entries = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined);
    await write(aligned(entries.map(([name, value]) => [paint("dim", safeLine(name)), text(value)])));
    if (fields.secret || fields.token)
      note(`Save the ${fields.secret ? "secret" : "token"} now: it is shown only once.`);
  }
}

/** Prints the result of an action, as a sentence or as JSON. */
export function printDone(flags: GlobalFlags, result: object, sentence: string): Promise<void> {
  return flags.json ? printJson(result) : write(`${safeLine(sentence)}\n`);
}

/**
 * Prints a list: a table on a terminal, tab-separated lines in a pipe, or a bare JSON array.
 * `cells` gives the columns that a person reads in another form than the API's. JSON has the items as they are.
 */
export async function printList<T extends object, Cells extends object = object>(
  flags: GlobalFlags,
  source: Iterable<T> | AsyncIterable<T>,
  columns: NoInfer<(keyof T | keyof Cells) & string>[],
  whenEmpty: string,
  cells?: (item: T) => Cells,
): Promise<void> {
  const found: T[] = [];
  for await (const item of source) found.push(item);
  if (flags.json) return printJson(found);
  const items = found.map((item) => ({ ...item, ...cells?.(item) }) as Record<string, unknown>);
  if (items.length === 0) return note(whenEmpty);
  if (!process.stdout.isTTY) {
    return write(items.map((item) => `${columns.map((name) => plainCell(item[name])).join("\t")}\n`).join(""));
  }
  const heading = columns.map((name) => paint("bold", name.replace(/[A-Z]/g, " $&").toUpperCase()));
  const last = columns.length - 1;
  const rows = items.map((item) => columns.map((name, index) => terminalCell(name, item[name], index === last)));
  return write(aligned([heading, ...rows]));
}

// Piped lines get pasted into spreadsheets, so a cell that starts like a formula is escaped.
function plainCell(value: unknown): string {
  return value === null || value === undefined ? "" : text(value).replace(/^\s*[=+\-@"]/, "'$&");
}

function terminalCell(column: string, value: unknown, isLast: boolean): string {
  const cell = isLast ? text(value) : shortened(text(value), WIDEST_CELL);
  const colour = ["status", "state", "outcome", "health"].includes(column) ? STATE_COLOURS[cell] : undefined;
  return colour ? paint(colour, cell) : cell;
}

export function shortened(line: string, length: number): string {
  return line.length > length ? `${line.slice(0, length - 1)}…` : line;
}

function aligned(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, visibleLength(cell));
  }
  const padded = (cell: string, index: number): string => cell + " ".repeat((widths[index] ?? 0) - visibleLength(cell));
  return rows.map((row) => `${row.map(padded).join("  ").trimEnd()}\n`).join("");
}

export function counted(count: number, one: string, many: string = `${one}s`): string {
  return `${count.toLocaleString("en-US")} ${count === 1 ? one : many}`;
}

/** The start of the one line that an event gets in `listen` and `tail`. `at` is the time of what the line reports. */
export function eventLine(
  event: {
    id: string;
    webhook: string;
    eventType: string | null;
    receivedAt: string;
    batch?: { key: string | null; ids: string[] };
  },
  at: string = event.receivedAt,
): string {
  const { batch } = event;
  const group = batch && `${counted(batch.ids.length, "event")}${batch.key === null ? "" : ` of ${batch.key}`}`;
  const type = shortened(text(group ?? event.eventType), WIDEST_CELL);
  const time = `${at.slice(0, 19)}Z`;
  return `${paint("dim", time)}  ${event.id}  ${event.webhook}  ${paint("bold", type)}`;
}
