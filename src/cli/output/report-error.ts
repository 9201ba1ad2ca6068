import { mayCall } from "../../protocol/access";
import { RelayError } from "../../protocol/errors";
import type { RouteName } from "../../protocol/routes";
import { errorCode, UsageError } from "../errors";
import type { GlobalFlags } from "../options/flags";
import { openSession } from "../session/session";
import { note, safeJson } from "./terminal";

/** By the error's code: what to type next, and the route that the token must open for that, if any. */
const NEXT_STEP: Record<string, [advice: string, needs?: RouteName]> = {
  unreachable: ["Start a relay with `hookhold serve`, or name one with --url."],
  agent_required: ["Pass --agent, or save one with `hookhold login --agent ID`. `hookhold agents list` shows them."],
  agent_not_found: ["Try: hookhold agents list", "listAgents"],
  webhook_not_found: ["Try: hookhold webhooks list", "listWebhooks"],
  consumer_not_found: ["Try: hookhold consumers list", "listConsumers"],
  token_not_found: ["Try: hookhold tokens list"],
  event_type_not_found: ["Try: hookhold event-types list"],
  wait_not_found: ["Try: hookhold waits list"],
  delivery_not_found: ["Try: hookhold trace ID"],
};
const PATIENCE_MS = 3000;

/** Tells the user what went wrong and what to type next. Returns the exit code. */
export async function report(error: unknown, flags: GlobalFlags): Promise<number> {
  // A closed pipe is no failure: its reader has all it wants, as in `hookhold deliveries list | head`.
  if (errorCode(error) === "EPIPE") return 0;
  const message = error instanceof Error ? error.message : String(error);
  const isUsage = error instanceof UsageError || errorCode(error) === "agent_required";
  if (flags.json) {
    const code = error instanceof RelayError ? error.code : isUsage ? "usage" : "failed";
    note(safeJson({ error: { code, message } }));
  } else {
    note(`Error: ${message}`, "red");
    const next = error instanceof RelayError && (await nextStep(error, flags));
    if (next) note(next);
  }
  if (process.env.HOOKHOLD_DEBUG) console.error(error);
  return isUsage ? 2 : 1;
}

async function nextStep({ status, code }: RelayError, flags: GlobalFlags): Promise<string | undefined> {
  if (status === 401) {
    const source = flags.token ? "--token" : process.env.HOOKHOLD_TOKEN?.trim() && "HOOKHOLD_TOKEN";
    return source
      ? `Give another token in ${source}, or leave that out and try: hookhold login --token-stdin`
      : "Try: hookhold login --token-stdin";
  }
  const [advice, needs] = NEXT_STEP[code] ?? [];
  if (!needs) return advice;
  const me = await openSession(flags)
    .then(({ client }) => client.me({}, { signal: AbortSignal.timeout(PATIENCE_MS) }))
    .catch(() => null);
  return me && mayCall(me, needs) ? advice : undefined;
}
