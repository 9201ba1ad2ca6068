import type { WaitSummary } from "../protocol/schemas/waits";

/** What a wait is for, in words, such as "workflow_run.completed from github, with workflow_run.id = 42". */
export function waitSubject({ filter, hasUrl }: Pick<WaitSummary, "filter" | "hasUrl">): string {
  if (hasUrl) return "A request to its own URL";
  const { webhooks = [], eventTypes = [], match = {}, except = {}, where } = filter ?? {};
  const fields = (all: typeof match, is: string): string[] =>
    Object.entries(all).map(([path, values]) => `${path} ${is} ${[values].flat().map(String).join(" or ")}`);
  const conditions = [...fields(match, "="), ...fields(except, "is not"), ...(where ? [where] : [])];
  const source = webhooks.length > 0 ? ` from ${webhooks.join(" or ")}` : "";
  return `${eventTypes.join(" or ") || "Any event"}${source}${conditions.length > 0 ? `, with ${conditions.join(" and ")}` : ""}`;
}
