import type { Env } from "../contract/env";

/** One JSON line. Pass ids and numbers only: a URL, header or body may hold a secret. */
export function log(env: Env, line: Record<string, string | number | boolean | null | undefined>): void {
  if (env.LOG !== "off") console.log(JSON.stringify(line));
}

export function logFault(env: Env, during: string, fault: unknown): void {
  log(env, { log: "fault", during, error: messageOf(fault) });
}

export function messageOf(fault: unknown): string {
  return fault instanceof Error ? fault.message : String(fault);
}
