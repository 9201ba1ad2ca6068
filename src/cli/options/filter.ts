// The options that choose a consumer's events, and the filter that they stand for.

import { type Command, InvalidArgumentError } from "commander";
import { splitAtEquals } from "../../payload/path";
import type { Filter } from "../../protocol/schemas/consumers";
import { given, list } from "./flags";
import { readJson, readText } from "./input";

type FieldValues = Record<string, string[]>;

export interface FilterFlags {
  webhook?: string[];
  eventType?: string[];
  match?: FieldValues;
  except?: FieldValues;
  where?: string;
  filter?: string;
}

export function filterOptions(command: Command): Command {
  return command
    .option("--webhook <ids>", "only from these webhooks", list)
    .option("--event-type <types>", "only these types; * stands for any text", list)
    .option("--match <field=value>", "only with this value in the body; repeatable", fieldValue)
    .option("--except <field=value>", "leave out events with this value; repeatable", fieldValue)
    .option("--where <expr|@file>", "only where this CEL expression is true")
    .option("--filter <json|@file>", "the whole filter");
}

function fieldValue(typed: string, earlier: FieldValues = {}): FieldValues {
  const [field, value = ""] = splitAtEquals(typed) ?? [];
  if (!field) throw new InvalidArgumentError("Write it as field=value, such as action=opened.");
  return { ...earlier, [field]: [...(Object.hasOwn(earlier, field) ? (earlier[field] ?? []) : []), value.trim()] };
}

/** Returns undefined if no filter option was given. An option that sets one part keeps the other parts of `kept`. */
export async function filterOf(flags: FilterFlags, kept?: Filter | null): Promise<Filter | undefined> {
  const typed = flags.filter === undefined ? undefined : await readJson<Filter>("--filter", flags.filter);
  const parts = given({
    webhooks: flags.webhook,
    eventTypes: flags.eventType,
    match: flags.match,
    except: flags.except,
    where: await readText(flags.where),
  });
  return Object.keys(parts).length > 0 ? { ...(typed ?? kept), ...parts } : typed;
}
