// What the senders' modules share.
import * as z from "zod";
import { invalid } from "../protocol/errors";
import type { LoggedEvent, LogPage } from "./types";

export const anything = z.unknown();
/** It goes into a path, so nothing else may pass. */
export const id = z.union([z.int(), z.string().regex(/^\w{1,64}$/)]).transform(String);
export const moment = z.string().transform(Date.parse).pipe(z.int());

export const SWITCHED_OFF = "The hook is switched off at its sender. Connect it again, or switch it on there.";

const NAME = /^(?!\.+$)[\w.-]+$/;

export function isName(segment: string): boolean {
  return NAME.test(segment);
}

/** OWNER/REPO or ORG. A pasted address may go on to a page of either. */
export function repositoryOf(segments: string[], isUrl: boolean): string | undefined {
  const isOfOrg = isUrl && /^(orgs?|organizations)$/.test(segments[0] ?? "");
  const names = isOfOrg ? segments.slice(1, 2) : isUrl ? segments.slice(0, 2) : segments;
  return names.length > 0 && names.length <= 2 && names.every(isName) ? names.join("/") : undefined;
}

export function hooksPath(target: string = ""): string {
  return `/${target.includes("/") ? "repos" : "orgs"}/${target}/hooks`;
}

export function sorted(events: string[]): string[] {
  return [...new Set(events)].sort();
}

export function checkEvents(sender: string, typed: string[], known: string[]): void {
  const unknown = typed.find((name) => !known.includes(name));
  if (unknown) throw invalid("--events", `${sender} has no event "${unknown}". Use any of: ${known.join(", ")}.`);
}

/** `oldest` is the time of the page's last row, which need not be among `events`. */
export function pageOf(events: LoggedEvent[], since: number, oldest: number | undefined, next?: string): LogPage {
  // Senders give whole seconds.
  const isWanted = (at: number): boolean => at + 999 >= since;
  return {
    events: events.filter(({ at }) => isWanted(at)),
    next: oldest !== undefined && isWanted(oldest) ? next : undefined,
  };
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}
