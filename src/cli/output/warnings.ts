// The relay's warnings. Each is printed once, and after the command's own output, where it is not scrolled away.
import { warn } from "./terminal";

/** A command that goes on running prints a warning after this long. */
const HELD_MS = 1000;

const seen = new Set<string>();
const held: string[] = [];

export function queueWarning(warning: string): void {
  if (!warning || seen.has(warning)) return;
  seen.add(warning);
  held.push(warning);
  setTimeout(printWarnings, HELD_MS).unref();
}

export function printWarnings(): void {
  for (const warning of held.splice(0)) warn(warning);
}
