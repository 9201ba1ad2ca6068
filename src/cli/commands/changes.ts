import type { Command } from "commander";
import { actionText, actorText, valueLines } from "../../client/change-text";
import { paginate } from "../../client/paginate";
import type { Change } from "../../protocol/schemas/changes";
import { UsageError } from "../errors";
import { action, examples, whole } from "../options/flags";
import { printJson } from "../output/print";
import { secondsOf } from "../output/story";
import { note, paint, safeLine, write } from "../output/terminal";
import { clientFor } from "../session/session";

const SCREENFUL = 20;

export function define(command: Command): void {
  command
    .option("--webhook <id>", "only those of this webhook")
    .option("--consumer <id>", "only those of this consumer")
    .option("--limit <count>", `at most this many (default: ${SCREENFUL} on a terminal, else all)`, whole(1));
  examples(command, "hookhold changes --consumer orders");
  action<{ webhook?: string; consumer?: string; limit?: number }>(command, async (flags) => {
    const { webhook, consumer, limit = process.stdout.isTTY ? SCREENFUL : Number.POSITIVE_INFINITY } = flags;
    if (webhook && consumer) throw new UsageError("Give --webhook or --consumer, and not both.");
    const kind = webhook ? "webhook" : consumer ? "consumer" : undefined;
    const query = { kind, id: webhook ?? consumer, limit: Math.min(limit, 1000) } as const;
    const changes: Change[] = [];
    for await (const change of paginate((await clientFor(flags)).listChanges, query))
      if (changes.push(change) >= limit) break;
    if (flags.json) return printJson(changes);
    if (changes.length === 0)
      return note(`No change${kind ? ` of the ${kind} "${safeLine(query.id as string)}"` : ""} is on record.`);
    await write(changes.map(describe).join(""));
    if (changes.length === limit && !flags.limit) note(`These are the newest ${limit}. --limit shows more.`, "dim");
  });
}

function describe(change: Change): string {
  const heading = `${paint("dim", secondsOf(change.at))}  ${paint("bold", safeLine(actorText(change)))} ${safeLine(actionText(change))}`;
  return `${[heading, ...valueLines(change).map((line) => `    ${safeLine(line)}`)].join("\n")}\n`;
}
