// The options that shape what a consumer is handed: its transform and its batch.
import { type Command, Option } from "commander";
import { LIMITS } from "../../protocol/limits";
import type { Batch, Transform } from "../../protocol/schemas/consumers";
import { duration, given, list, whole } from "./flags";
import { readKey, readText } from "./input";

export interface ShapingFlags {
  select?: string[];
  transform?: string;
  summary?: boolean;
  batch?: boolean;
  batchBy?: string[];
  batchByExpr?: string;
  batchSize?: number;
  quietFor?: number;
  maxWait?: number;
  keep?: Batch["keep"];
  cron?: string;
  timeZone?: string;
}

export function shapingOptions(command: Command): Command {
  return command
    .optionsGroup("Transform (what it gets of each event):")
    .addOption(new Option("--select <fields>", "only these fields").argParser(list).conflicts(["transform", "summary"]))
    .addOption(new Option("--transform <expr|@file>", "the result of this CEL expression").conflicts("summary"))
    .option("--summary", "a summary of the body, as at most 2 KB of JSON")
    .optionsGroup("Batch (several events as one):")
    .option("--batch", "hand over groups of events; each option below implies this")
    .addOption(new Option("--batch-by <fields>", "a group for each value of these fields").argParser(list))
    .addOption(new Option("--batch-by-expr <expr>", "a group for each value of this expression").conflicts("batchBy"))
    .option(
      "--quiet-for <duration>",
      "a group is ready after this long with no new event (default: --max-wait, or 0)",
      duration,
    )
    .option(
      "--max-wait <duration>",
      "a group is ready this long after its first event (default: 1m, or --quiet-for)",
      duration,
    )
    .option(
      "--batch-size <count>",
      "a group is ready when it has this many events (default: 100)",
      whole(1, LIMITS.batchEvents),
    )
    .addOption(
      new Option("--cron <pattern>", 'a digest: groups are ready only at these times, such as "0 9 * * *"').conflicts([
        "quietFor",
        "maxWait",
      ]),
    )
    .option("--time-zone <zone>", "of --cron, such as Europe/Berlin (default: UTC)")
    .option("--keep <events>", "all, or last for only a group's newest");
}

export async function transformOf({ select, transform, summary }: ShapingFlags): Promise<Transform | undefined> {
  if (summary || transform?.trim().toLowerCase() === "summary") return "summary";
  const expr = await readText(transform);
  return expr !== undefined ? { expr } : select && { select };
}

/** Returns undefined if no batch option was given. An option that sets one part keeps the other parts of `kept`. */
export async function batchOf(flags: ShapingFlags, kept?: Batch | null): Promise<Batch | undefined> {
  const parts = given({
    key: await readKey(flags.batchBy, flags.batchByExpr),
    maxEvents: flags.batchSize,
    quietMs: flags.quietFor,
    maxWaitMs: flags.maxWait,
    keep: flags.keep,
    cron: flags.cron,
    timeZone: flags.timeZone,
  });
  // A group is ready either by cron or after a wait, so the one that is set takes the other's place.
  const { cron, timeZone, quietMs, maxWaitMs, ...rest } = kept ?? {};
  const times = flags.cron
    ? { timeZone }
    : (flags.quietFor ?? flags.maxWait) !== undefined
      ? { quietMs, maxWaitMs }
      : { cron, timeZone, quietMs, maxWaitMs };
  return flags.batch || Object.keys(parts).length > 0 ? { ...rest, ...given(times), ...parts } : undefined;
}
