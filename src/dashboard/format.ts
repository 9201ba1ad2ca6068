// Numbers and times as people read them.

import { formatDuration } from "../protocol/time";
import { wording } from "./wording";

const NUMBER: Intl.NumberFormat = new Intl.NumberFormat("en");
const DAY: Intl.DateTimeFormat = new Intl.DateTimeFormat("en", { month: "short", day: "numeric" });
const CLOCK: Intl.DateTimeFormat = new Intl.DateTimeFormat("en", { timeStyle: "medium", hourCycle: "h23" });

export function count(amount: number): string {
  return NUMBER.format(amount);
}

export function counted(amount: number, one: string, many: string = `${one}s`): string {
  return `${count(amount)} ${amount === 1 ? one : many}`;
}

export function size(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${Number((bytes / 1000 ** power).toFixed(1))} ${["B", "KB", "MB", "GB"][power]}`;
}

/** A length of time to the second, in its two largest units. */
export function roughly(ms: number): string {
  return formatDuration(Math.round(ms / 1000) * 1000, 2);
}

export function day(time: string | number): string {
  return DAY.format(new Date(time));
}

export function clock(time: string | number): string {
  return CLOCK.format(new Date(time));
}

export function dayAndClock(time: string | number): string {
  return `${day(time)}, ${clock(time)}`;
}

/** Turns "wrong_secret" into "Wrong secret". */
export function sentence(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1).replaceAll("_", " ");
}

export function messageOf(error: unknown): string {
  return wording.fromRelay(error instanceof Error ? error.message : String(error));
}

/** Turns a share from 0 to 1 into a percentage, without floating-point noise. */
export function percent(share: number): number {
  return Number((share * 100).toPrecision(12));
}
