import { BoundedMap } from "./bounded-map";
import { TokenBucket } from "./token-bucket";

export interface LogSettings {
  /** "off" silences the log, except for faults. */
  LOG?: string;
}

const SAME_FAULT_EVERY_MS = 10_000;

/** By where the fault happened and what it said. `skipped` counts its repeats since it was last logged. */
const recentFaults: Map<string, { lines: TokenBucket; skipped: number }> = new BoundedMap(200);
const allFaultLines = new TokenBucket(50, 200);

export function isLogging(env: LogSettings): boolean {
  return env.LOG !== "off";
}

/** Writes one JSON line. Pass ids and numbers only: a URL, header or body may hold a secret. */
export function log(env: LogSettings, line: Record<string, string | number | boolean | null | undefined>): void {
  if (isLogging(env)) console.log(JSON.stringify(line));
}

/** Logs an unexpected error with its stack, whatever `LOG` says. Returns false if the rate limit skipped the line. */
export function logFault(during: string, fault: unknown, agent?: string): boolean {
  const error = messageOf(fault);
  const key = `${agent} ${during} ${error.replace(/reference = \w+/, "")}`;
  const recent = recentFaults.get(key) ?? { lines: new TokenBucket(1, SAME_FAULT_EVERY_MS), skipped: 0 };
  recentFaults.set(key, recent);
  if (!recent.lines.take(Date.now()) || !allFaultLines.take(Date.now())) {
    recent.skipped += 1;
    return false;
  }
  const stack = fault instanceof Error ? withoutUrls(fault.stack ?? "") : undefined;
  console.error(JSON.stringify({ log: "fault", agent, during, error, repeats: recent.skipped || undefined, stack }));
  recent.skipped = 0;
  return true;
}

export function messageOf(fault: unknown): string {
  return withoutUrls(fault instanceof Error ? fault.message : String(fault)).slice(0, 200);
}

// A URL may hold a secret.
function withoutUrls(text: string): string {
  return text.replace(/https?:\/\/\S+/g, "the URL");
}
