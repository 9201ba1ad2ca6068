import { command, warningOf } from "./advice";
import type { SkippedRecord } from "./schemas/transfer";

const MOST_NAMED = 10;

/** Says what an import left out. The relay says it for each call, and the command line for a whole file. */
export function skippedWarning(skipped: SkippedRecord[]): string | undefined {
  const named = (reason: SkippedRecord["reason"]): string => {
    const all = skipped.filter((one) => one.reason === reason && (one.type === "consumer" || one.type === "webhook"));
    const more = all.length > MOST_NAMED ? [`${all.length - MOST_NAMED} more`] : [];
    return [...all.slice(0, MOST_NAMED).map(({ type, id }) => `the ${type} "${id}"`), ...more].join(", ");
  };
  const [existing, deleted] = [named("exists"), named("deleted")];
  const waits = skipped.filter(({ type, reason }) => type === "wait" && reason === "deleted").length;
  const deliveries = skipped.filter(({ type }) => type === "delivery").length;
  return warningOf(
    skipped.some(({ type }) => type === "agent") &&
      "The agent exists already, and keeps its limits, notices and tokens.",
    existing && `These exist already, so their settings and secrets were not restored: ${existing}.`,
    deleted && `These were deleted after the export, and were left out: ${deleted}.`,
    deleted && `To bring them back, ask to restore what was deleted ${command("import FILE --restore-deleted")}.`,
    waits > 0 && `Waits were left out, because the tokens that made them are not here: ${waits}.`,
    deliveries > 0 && `Deliveries that the agent has had already were skipped, and not queued again: ${deliveries}.`,
    (existing || deliveries > 0) &&
      `For an exact copy, import under a new name ${command("import FILE --agent NAME")}.`,
  );
}
