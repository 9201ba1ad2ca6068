// The options of `consumers create` and `consumers update`, and the settings that they stand for.
import { type Command, InvalidArgumentError, Option } from "commander";
import { PRESET_NAMES, PRESETS, type PresetName } from "../../protocol/policy";
import type { Consumer, ConsumerSettings, Filter } from "../../protocol/schemas/consumers";
import { UsageError } from "../errors";
import { decimal, duration, given, list, repeated, seconds, whole } from "./flags";
import { parseHeaders, readJson, readSecret, type SecretFlags, secretOptions } from "./input";

type FieldValues = Record<string, string[]>;

export interface ConsumerFlags extends SecretFlags {
  webhook?: string[];
  eventType?: string[];
  match?: FieldValues;
  except?: FieldValues;
  filter?: string;
  order?: "none" | "strict";
  orderKey?: string;
  policy?: string;
  timeout?: number;
  delays?: number[];
  retryOn?: "any" | "transient";
  maxAge?: number;
  bestEffort?: boolean;
  expiresAfterIdle?: number;
  forwardedHeaders?: boolean;
  endpoint?: string;
  header?: string[];
  signing?: string;
  verify?: boolean;
  concurrency?: number;
  rate?: number;
  unset?: ConsumerSettings;
}

export const UNSETTABLE: Record<string, keyof ConsumerSettings> = {
  filter: "filter",
  order: "order",
  policy: "policy",
  "max-age": "maxAgeSeconds",
  header: "headers",
  signing: "signing",
  concurrency: "maxConcurrency",
  rate: "ratePerSecond",
};

export function consumerOptions(command: Command): Command {
  command
    .optionsGroup("Which events:")
    .option("--webhook <ids>", "only from these webhooks", list)
    .option("--event-type <types>", "only these types; * stands for any text", list)
    .option("--match <field=value>", "only with this value in the body; repeatable", fieldValue)
    .option("--except <field=value>", "none with this value; repeatable", fieldValue)
    .option("--filter <json|@file>", "the whole filter")
    .optionsGroup("Order and retries:")
    .option("--order <order>", "none, or strict for one at a time")
    .addOption(new Option("--order-key <field>", "one at a time for each value of this field").conflicts("order"))
    .option("--policy <name|json|@file>", `${PRESET_NAMES.join(", ")}, or your own`)
    .option("--timeout <duration>", "the time for one attempt", duration)
    .option("--delays <durations>", "the waits between attempts, such as 10s,1m,1h", (all) => list(all).map(duration))
    .option("--retry-on <faults>", "any or transient")
    .option("--max-age <duration>", "fail an event that has waited this long", seconds)
    .optionsGroup("HTTP endpoints:")
    .option("--endpoint <url>", "push events to this URL")
    .option("--header <line>", 'add "Name: value" to each attempt; repeatable; replaces earlier ones', repeated)
    .option("--signing <provider>", "also sign as this provider does, or `original`")
    .option("--verify", "send the challenge first (default)")
    .option("--no-verify", "skip the challenge")
    .option("--concurrency <count>", "requests at once", whole(1))
    .option("--rate <count>", "requests a second", decimal);
  return secretOptions(command).optionsGroup("Options:");
}

function fieldValue(typed: string, earlier: FieldValues = {}): FieldValues {
  const [, field, value = ""] = /^\s*([^=]*[^=\s])\s*=(.*)$/s.exec(typed) ?? [];
  if (!field) throw new InvalidArgumentError("Write it as field=value, such as action=opened.");
  return { ...earlier, [field]: [...(Object.hasOwn(earlier, field) ? (earlier[field] ?? []) : []), value.trim()] };
}

/** An option that sets one part of the filter or the policy keeps the other parts of `current`. */
export async function consumerSettings(flags: ConsumerFlags, current?: Consumer): Promise<ConsumerSettings> {
  const kept = { ...current, ...flags.unset };
  return {
    ...flags.unset,
    ...given({
      filter: await filterOf(flags, kept.filter),
      policy: await policyOf(flags, kept.policy),
      order: flags.orderKey === undefined ? flags.order : { key: flags.orderKey },
      maxAgeSeconds: flags.maxAge,
      bestEffort: flags.bestEffort,
      expiresAfterIdleSeconds: flags.expiresAfterIdle,
      forwardedHeaders: flags.forwardedHeaders,
      url: flags.endpoint,
      headers: flags.header && parseHeaders(flags.header),
      signing: flags.signing,
      secret: await readSecret(flags),
      verify: flags.verify,
      maxConcurrency: flags.concurrency,
      ratePerSecond: flags.rate,
    } satisfies Record<Exclude<keyof ConsumerSettings, "enabled">, unknown>),
  };
}

async function filterOf(flags: ConsumerFlags, kept: Filter | null | undefined): Promise<Filter | undefined> {
  const typed = flags.filter === undefined ? undefined : await readJson<Filter>("--filter", flags.filter);
  const parts = given({
    webhooks: flags.webhook,
    eventTypes: flags.eventType,
    match: flags.match,
    except: flags.except,
  });
  return Object.keys(parts).length > 0 ? { ...(typed ?? kept), ...parts } : typed;
}

type PolicySetting = ConsumerSettings["policy"];

async function policyOf(flags: ConsumerFlags, kept: PolicySetting): Promise<PolicySetting> {
  const typed = flags.policy === undefined ? undefined : await typedPolicy(flags.policy.trim());
  const parts = given({ timeoutMs: flags.timeout, delaysMs: flags.delays, retryOn: flags.retryOn });
  if (Object.keys(parts).length === 0) return typed;
  const base = typed ?? kept;
  // What a policy leaves out comes from `standard` anyway, with the right timeout for the consumer's kind.
  return { ...(base === "standard" ? {} : typeof base === "string" ? PRESETS[base] : base), ...parts };
}

async function typedPolicy(typed: string): Promise<PolicySetting> {
  if (/^[{@]/.test(typed)) return readJson("--policy", typed);
  const name = typed.toLowerCase() as PresetName;
  if (PRESET_NAMES.includes(name)) return name;
  throw new UsageError(`--policy is one of ${PRESET_NAMES.join(", ")}, or JSON, or @FILE.`);
}
