import { RelayError } from "../../protocol/errors";
import { errorCode, UsageError } from "../errors";
import { note, safeJson } from "./terminal";

const NEXT_STEP: Record<string, string> = {
  unreachable: "Start a relay with `hookhold serve`, or name one with --url.",
  agent_required: "Pass --agent, or save one with `hookhold login --agent ID`. `hookhold agents list` shows them.",
  agent_not_found: "Try: hookhold agents list",
  webhook_not_found: "Try: hookhold webhooks list",
  consumer_not_found: "Try: hookhold consumers list",
  token_not_found: "Try: hookhold tokens list",
  delivery_not_found: "Try: hookhold deliveries list",
};

/** Tells the user what went wrong and what to type next. Returns the exit code. */
export function report(error: unknown, asJson: boolean): number {
  // A closed pipe is no failure: its reader has all it wants, as in `hookhold deliveries list | head`.
  if (errorCode(error) === "EPIPE") return 0;
  const message = error instanceof Error ? error.message : String(error);
  const isUsage = error instanceof UsageError || errorCode(error) === "agent_required";
  if (asJson) {
    const code = error instanceof RelayError ? error.code : isUsage ? "usage" : "failed";
    note(safeJson({ error: { code, message } }));
  } else {
    note(`Error: ${message}`, "red");
    const next =
      error instanceof RelayError &&
      (error.status === 401 ? "Try: hookhold login --token-stdin" : NEXT_STEP[error.code]);
    if (next) note(next);
  }
  if (process.env.HOOKHOLD_DEBUG) console.error(error);
  return isUsage ? 2 : 1;
}
