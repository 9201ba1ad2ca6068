export interface LogSettings {
  /** "off" silences the log. */
  LOG?: string;
}

export function isLogging(env: LogSettings): boolean {
  return env.LOG !== "off";
}

/** Writes one JSON line. Pass ids and numbers only: a URL, header or body may hold a secret. */
export function log(env: LogSettings, line: Record<string, string | number | boolean | null | undefined>): void {
  if (isLogging(env)) console.log(JSON.stringify(line));
}

export function logFault(env: LogSettings, during: string, fault: unknown): void {
  log(env, { log: "fault", during, error: messageOf(fault) });
}

export function messageOf(fault: unknown): string {
  return fault instanceof Error ? fault.message : String(fault);
}
