// The options of `consumers create` and `consumers update`, and the settings that they stand for.

import { type Command, Option } from "commander";
import { LIMITS } from "../../protocol/limits";
import { PRESET_NAMES, PRESETS, type PresetName } from "../../protocol/policy";
import type { Consumer, ConsumerSettings } from "../../protocol/schemas/consumers";
import { parseDelays } from "../../protocol/time";
import { UsageError } from "../errors";
import { type FormatFlags, formatOf, formatOptions, UNSETTABLE_FORMAT } from "./endpoint-format";
import { type FilterFlags, filterOf, filterOptions } from "./filter";
import { decimal, duration, given, list, repeated, seconds, whole } from "./flags";
import { readHeaders, readJson, readKey, readSecret, readText, type SecretFlags, secretOptions } from "./input";
import { batchOf, type ShapingFlags, shapingOptions, transformOf } from "./shaping";

export interface ConsumerFlags extends FilterFlags, FormatFlags, ShapingFlags, SecretFlags {
  order?: "none" | "strict";
  orderKey?: string[];
  orderKeyExpr?: string;
  policy?: string;
  timeout?: number;
  delays?: number[];
  retryOn?: "any" | "transient";
  holdRetries?: boolean;
  maxAge?: number;
  bestEffort?: boolean;
  expiresAfterIdle?: number;
  endpoint?: string;
  header?: string[];
  forwardedHeaders?: boolean;
  concurrency?: number;
  rate?: number;
  notifyEmail?: string;
  portal?: boolean;
  dryRun?: boolean;
  unset?: ConsumerSettings;
}

export const UNSETTABLE: Record<string, keyof ConsumerSettings> = {
  filter: "filter",
  order: "order",
  transform: "transform",
  batch: "batch",
  policy: "policy",
  "max-age": "maxAgeSeconds",
  "expires-after-idle": "expiresAfterIdleSeconds",
  header: "headers",
  ...UNSETTABLE_FORMAT,
  concurrency: "maxConcurrency",
  rate: "ratePerSecond",
  "notify-email": "notifyEmail",
};

export function consumerOptions(command: Command): Command {
  shapingOptions(filterOptions(command.optionsGroup("Filter (which events it gets):")))
    .optionsGroup("Order and retries:")
    .option("--order <order>", "none, or strict for one at a time")
    .addOption(
      new Option("--order-key <fields>", "one at a time for each value of these fields")
        .argParser(list)
        .conflicts("order"),
    )
    .addOption(
      new Option("--order-key-expr <expr>", "one at a time for each value of this expression").conflicts([
        "order",
        "orderKey",
      ]),
    )
    .option("--policy <name|json|@file>", `${PRESET_NAMES.join(", ")}, or your own`)
    .option("--timeout <duration>", "the time for one attempt", duration)
    .option("--delays <durations>", "the waits between attempts, such as 10s,1m,1h", (all) =>
      parseDelays(all, duration),
    )
    .option("--retry-on <faults>", "any or transient")
    .option("--hold-retries", "while an endpoint is down, send one retry at a time (default with standard's delays)")
    .option("--no-hold-retries", "send every retry on schedule")
    .option("--max-age <duration>", "fail an event that has waited this long", seconds)
    .optionsGroup("When it falls behind:")
    .option("--best-effort", "drop its oldest waiting events when room is short, so that it never blocks senders")
    .option("--no-best-effort", "keep every event for it (default)")
    .option("--expires-after-idle <duration>", "delete it when nothing has read it for this long", seconds)
    .optionsGroup("HTTP endpoints:")
    .option("--endpoint <url>", "push events to this URL; @FILE for one that holds a secret")
    .option(
      "--header <line>",
      'add "Name: value" to each attempt, or those in @FILE; repeatable; replaces earlier ones',
      repeated,
    );
  formatOptions(command)
    .option("--forwarded-headers", "pass on X-Forwarded-*, Forwarded and X-Real-IP (default)")
    .option("--no-forwarded-headers", "leave out X-Forwarded-*, Forwarded and X-Real-IP")
    .option("--concurrency <count>", "the most attempts in flight (default: 4)", whole(1, LIMITS.endpointConcurrency))
    .option("--rate <count>", "the most attempts started in a second", decimal)
    .option("--notify-email <address>", "the endpoint's own contact, who is emailed when the relay disables it")
    .option("--portal", "let the customer see and change it in the portal")
    .option("--no-portal", "keep it out of the portal (default)");
  return secretOptions(command)
    .optionsGroup("Options:")
    .option("--dry-run", "change nothing, and show what the settings would do with the latest deliveries");
}

/** An option that sets one part of the filter or the policy keeps the other parts of `current`. */
export async function consumerSettings(flags: ConsumerFlags, current?: Consumer): Promise<ConsumerSettings> {
  const kept = { ...current, ...flags.unset };
  const key = await readKey(flags.orderKey, flags.orderKeyExpr);
  return {
    ...flags.unset,
    ...given({
      filter: await filterOf(flags, kept.filter),
      policy: await policyOf(flags, kept.policy),
      order: key === undefined ? flags.order : { key },
      transform: await transformOf(flags),
      batch: await batchOf(flags, kept.batch),
      maxAgeSeconds: flags.maxAge,
      bestEffort: flags.bestEffort,
      expiresAfterIdleSeconds: flags.expiresAfterIdle,
      url: await readText(flags.endpoint),
      headers: flags.header && (await readHeaders(flags.header)),
      ...(await formatOf(flags, flags.unset?.headerNames === null ? null : current?.renamedHeaders)),
      secret: await readSecret(flags),
      forwardedHeaders: flags.forwardedHeaders,
      maxConcurrency: flags.concurrency,
      ratePerSecond: flags.rate,
      notifyEmail: flags.notifyEmail,
      portal: flags.portal,
    } satisfies Record<Exclude<keyof ConsumerSettings, "enabled" | "renamedHeaders">, unknown>),
  };
}

type PolicySetting = ConsumerSettings["policy"];

async function policyOf(flags: ConsumerFlags, kept: PolicySetting): Promise<PolicySetting> {
  const typed = flags.policy === undefined ? undefined : await typedPolicy(flags.policy.trim());
  const parts = given({
    timeoutMs: flags.timeout,
    delaysMs: flags.delays,
    retryOn: flags.retryOn,
    holdRetries: flags.holdRetries,
  });
  if (Object.keys(parts).length === 0) return typed;
  const base = typed ?? kept;
  // What a policy leaves out comes from `standard` anyway, with the right timeout for the consumer's kind.
  return { ...(base === "standard" ? {} : typeof base === "string" ? PRESETS[base] : base), ...parts };
}

export async function typedPolicy(typed: string): Promise<PolicySetting> {
  if (/^[{@]/.test(typed)) return readJson("--policy", typed);
  const name = typed.toLowerCase() as PresetName;
  if (PRESET_NAMES.includes(name)) return name;
  throw new UsageError(`--policy is one of ${PRESET_NAMES.join(", ")}, or JSON, or @FILE.`);
}
